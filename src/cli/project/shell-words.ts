/** A comment, a redirection, a word with its quoted parts, or what separates commands. */
const TOKEN =
  /#.*|\d?[<>]+&?[ \t]*[^\s;&|]*|((?:[^\s"';&|()<>\\]|\\.|"(?:[^"\\]|\\[^])*"|'[^']*')+)|([;&|()\n])/g;
const QUOTED = /"((?:[^"\\]|\\[^])*)"|'([^']*)'|\\([ "'])/g;

/** The commands of a script, each as its words. It expands nothing, and is only for reading. */
export function shellCommands(script: string): string[][] {
  const commands: string[][] = [[]];
  for (const [, word, separator] of script.replaceAll('\\\n', ' ').matchAll(TOKEN)) {
    if (separator !== undefined) commands.push([]);
    if (word !== undefined) commands.at(-1)!.push(unquoted(word));
  }
  return commands.filter((words) => words.length > 0);
}

function unquoted(word: string): string {
  return word.replace(
    QUOTED,
    (_, double?: string, single?: string, escaped?: string) =>
      double?.replace(/\\(["\\])/g, '$1') ?? single ?? escaped!,
  );
}
