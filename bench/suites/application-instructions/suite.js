// The service of the `application` suite, in instructions: a figure steady enough to tune with.
import { whyNotCountable, withCountedChild } from '../../rig/instructions.js';
import { printTable } from '../../rig/table.js';
import { PATH, variants, withService } from '../application/project.js';

export { variants };
export const onlyWhenNamed = true;

const WARM_UP = 6000;
/** Flushing must be warm too, or it undoes optimisations in the window. */
const WARM_UP_STRETCHES = 3;
const REQUESTS = 1000;

function count(node, variant, { warmUp, requests, connections }) {
  const subject = { node, variant, total: warmUp + requests, start: withCountedChild };
  return withService(subject, async (server) => {
    const sendAndFlush = (amount) => server.ask('send', amount).then(() => server.ask('flush'));
    await server.ask('listen');
    await server.ask('connectInMemory', { path: PATH, connections });
    for (let stretch = 0; stretch < WARM_UP_STRETCHES; stretch++) {
      await sendAndFlush(Math.floor((warmUp + stretch) / WARM_UP_STRETCHES));
    }
    return server.count(() => sendAndFlush(requests));
  });
}

export async function run(node, given) {
  const obstacle = whyNotCountable();
  if (obstacle !== undefined) {
    console.log(`\nThe application-instructions suite is left out: ${obstacle}.`);
    return [];
  }
  const warmUp = given.isGiven('warm-up') ? given.warmUp : WARM_UP;
  const requests = given.isGiven('requests') ? given.requests : REQUESTS;
  const wanted = (given.variants ?? ['starter', 'off']).filter((name) => name in variants);
  const thousands = (instructions) => (instructions / requests / 1000).toFixed(1);
  const rows = [];
  let bare;
  for (const name of new Set(['bare', ...wanted])) {
    const result = await count(node, variants[name], { ...given, warmUp, requests });
    bare ??= result;
    if (result.answer !== bare.answer) result.problems.push('its answer differs');
    if (result.problems.length > 0) process.exitCode = 1;
    rows.push({
      Variant: variants[name].label,
      Thousands: thousands(result.running),
      'To bare': (result.running / bare.running).toFixed(2),
      'Compiling, left out': thousands(result.compiling),
      'Full collection': result.wasFullCollection ? 'counted' : '',
      Problems: result.problems.join('; '),
    });
  }
  printTable(`Node ${node.version}, the service: instructions for a request`, rows);
  return [];
}
