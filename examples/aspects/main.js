// In this folder: node --import overtime-apm/register main.js
import { wrap } from 'overtime-apm';
import { Account } from './account.js';
import './actor.js';
import { cache } from './cache.js';
import { freeze } from './freezable.js';
import { required } from './required.js';
import './single-entry.js';

async function attempt(title, action) {
  try {
    console.log(`${title}: ${await action()}`);
  } catch (error) {
    console.log(`${title}: refused. ${error.message}`);
  }
}

const account = new Account();
account.owner = 'Ada';
await attempt('Three deposits at once', async () => {
  await Promise.all([10, 20, 30].map((amount) => account.deposit(amount)));
  return account.balance;
});
await attempt('Two statements at once', () =>
  Promise.all([account.printStatement(), account.printStatement()]),
);
freeze(account);
await attempt('A new owner once frozen', () => (account.owner = 'Bob'));

let lookups = 0;
async function exchangeRate(currency) {
  lookups++;
  return currency === 'EUR' ? 1 : 1.1;
}
const rate = wrap(wrap(exchangeRate, cache()), required());
await attempt('Lookups for three rates', async () => {
  await Promise.all([rate('USD'), rate('USD'), rate('EUR')]);
  return lookups;
});
await attempt('A rate without a currency', () => rate());
