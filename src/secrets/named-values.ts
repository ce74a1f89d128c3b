import { isSecretName } from './names.js';
import { eachMatch, type Stretch } from './stretches.js';

const MAY_HOLD_ONE = /[=:]|%3[Dd]|earer |BEARER |Basic /;
/** A parameter of a URL that is itself a parameter's value. */
const ENCODED_PARAMETER = /(?:%3F|%26)([\w.-]{1,100})%3D((?:(?!%26)[^\s&"'])*)/gi;
const AUTH_SCHEME = /\b(?:[Bb]earer|BEARER|Basic) (?=[a-z]*[^a-z\s])([\w.~+/=-]{6,})/g;
const SECRET_HEADER = /\b(?:authorization|cookie): ?([^\r\n]+)/gi;
/** `name=`, `name: ` or `"name":`, as in a query, a connection string, SQL or JSON. */
const NAME_BEFORE_VALUE =
  /(?<![\w%.[\]-])([\w%.[\]-]{1,100})(?:["`]? ?=>? ?|\\?["'] ?: ?|: |:(?=\\?")|\)=(?=\())/g;
const VALUE =
  /\[redacted\]|\\".*?(?:\\"|$)|"(?:[^"\\]|\\.)*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?|\([^)]{0,512}\)|[^\s&;"']+/y;
/** `{"name":"password","value":` */
const PAIR_BEFORE_VALUE = /"(?:name|key|field|path)": ?"([\w.-]{1,100})", ?"value": ?/gi;

function percentDecoded(name: string): string {
  if (!name.includes('%')) return name;
  return name.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

/** `Invalid token: expired` is a sentence. Only what people choose themselves can be a plain word. */
function isProse(lead: string, value: string): boolean {
  return /\w: $/.test(lead) && /^[a-z]{1,12}[.,]?$/.test(value) && !/pass|pwd|secret/i.test(lead);
}

function findAfter(leads: RegExp, text: string, found: Stretch[]): void {
  eachMatch(leads, text, ({ 0: lead, 1: name }, start) => {
    // `TokenExpiredError: jwt expired` is an error's heading, not a secret with its name.
    if (name!.endsWith('Error') || !isSecretName(percentDecoded(name!))) return;
    VALUE.lastIndex = start;
    const [value] = VALUE.exec(text) ?? [];
    if (value === undefined || isProse(lead, value)) return;
    found.push([start, (leads.lastIndex = VALUE.lastIndex)]);
  });
}

/** Finds the values that free text itself calls secret: `password=…`, `"token": …`, `Bearer …`. */
export function findNamedValues(text: string, found: Stretch[]): void {
  if (!MAY_HOLD_ONE.test(text)) return;
  const lastGroup = (match: RegExpExecArray, end: number): void =>
    void found.push([end - match.at(-1)!.length, end]);
  // Looking for one character costs far less than a pattern that needs it.
  if (text.includes('%')) {
    eachMatch(ENCODED_PARAMETER, text, (match, end) => {
      if (isSecretName(match[1]!)) lastGroup(match, end);
    });
  }
  if (text.includes(':')) eachMatch(SECRET_HEADER, text, lastGroup);
  if (text.includes(' ')) eachMatch(AUTH_SCHEME, text, lastGroup);
  findAfter(NAME_BEFORE_VALUE, text, found);
  if (text.includes('"')) findAfter(PAIR_BEFORE_VALUE, text, found);
}
