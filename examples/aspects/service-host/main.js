// In this folder: node --import overtime-apm/register main.js
import { watch } from '../notify.js';
import { Recorder } from '../recordable.js';
import { Host } from './host.js';
import { Letter, Mailer, Settings, Store } from './services.js';

const settings = new Settings();
const history = new Recorder(settings);
settings.sender = 'typo@example.com';
console.log(`Undid ${history.undo()}: ${settings.sender}`);

const store = new Store();
const mailer = new Mailer(store);
const host = new Host(settings, [store, mailer]);
watch(host, (name, value) => console.log(`The host's ${name} is now ${value}.`));

/** It waits for the host's lock, as its Overtime warning says, and is then refused. */
async function startAgain() {
  await host.start().catch((error) => console.log(`A second start: ${error.message}`));
}
await Promise.all([host.start(), startAgain()]);
try {
  settings.sender = 'late@example.com';
} catch (error) {
  console.log(`A late setting: ${error.message}`);
}

const sent = ['Ada', 'Bob'].map((to) => mailer.send(new Letter(to, 'Hello')));
await host.stop();
console.log(`Sent before the stop: ${(await Promise.all(sent)).join(', ')}`);
