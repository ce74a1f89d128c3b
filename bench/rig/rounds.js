/**
 * Measures every case once a round, and returns each case's results in round order. The order
 * turns from round to round, so that a drift of the machine falls on all cases alike.
 */
export async function interleave(names, rounds, measure) {
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const turn = Math.floor((round * names.length) / rounds);
    for (const name of [...names.slice(turn), ...names.slice(0, turn)]) {
      results[name].push(await measure(name, round));
    }
  }
  return results;
}

/** Returns `inTurn(work)`, which runs the works that it is given one at a time, in order. */
export function turnTaking() {
  let last = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}
