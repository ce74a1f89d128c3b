/** The form in which names are compared: without case, spaces, dashes or underscores. */
export function plainSpelling(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** The choice that `name` is most likely a misspelling or a shortening of. */
export function nearest(name: string, choices: readonly string[]): string | undefined {
  const typed = plainSpelling(name.slice(0, 64));
  const [best] = choices
    .map((choice) => ({
      choice,
      distance: editDistance(typed, plainSpelling(choice.slice(0, 64))),
    }))
    .toSorted((a, b) => a.distance - b.distance);
  if (best !== undefined && best.distance <= Math.max(2, typed.length / 3)) return best.choice;
  return typed.length < 3
    ? undefined
    : choices.find((choice) => plainSpelling(choice).includes(typed));
}

/** ` Did you mean "level"?`, or nothing. */
export function suggestion(name: string, choices: readonly string[]): string {
  const choice = nearest(name, choices);
  return choice === undefined ? '' : ` Did you mean "${choice}"?`;
}
