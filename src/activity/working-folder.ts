/** The working directory, unless it has been deleted, as a deployment does to an old release. */
export function workingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}
