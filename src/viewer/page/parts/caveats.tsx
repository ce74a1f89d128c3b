import type { VNode } from 'preact';

/** What an answer could not take into account. */
export function Caveats({
  texts,
}: {
  texts: readonly (string | false | undefined)[];
}): VNode | null {
  const said = texts.filter((text): text is string => Boolean(text));
  if (said.length === 0) return null;
  return (
    <div class="caveats">
      {said.map((text) => (
        <p key={text}>{text}</p>
      ))}
    </div>
  );
}
