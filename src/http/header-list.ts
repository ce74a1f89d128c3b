/** Names and values in turn, from any form that Node and undici take: flat, in pairs or by name. */
export function headerList(given: unknown): readonly unknown[] {
  if (!Array.isArray(given)) return Object.entries(given ?? {}).flat();
  return Array.isArray(given[0]) ? given.flatMap(([name, value]) => [name, value]) : given;
}
