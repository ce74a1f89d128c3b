declare module 'oxc-parser/src-js/wrap.js' {
  export function wrap<Result>(result: Result): Result;
}

declare module 'oxc-parser/src-js/generated/visit/keys.js' {
  const keys: Record<string, string[]>;
  export default keys;
}
