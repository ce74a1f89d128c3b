import { looksGenerated, looksLikeId, looksRandom } from './forms.js';
import { isRevealed, isSecretName } from './names.js';
import { eachMatch, type Stretch } from './stretches.js';

/** The second form is a password with `/` or `#` in it, told from a port and a path by its start. */
export const URL_CREDENTIALS =
  /:\/\/([^\s/?#]{1,512}|[^\s/?#:@]{0,256}:(?!\d+[/?#])[^\s@]{1,256})@/g;
/** Telegram's and Slack's paths. They are known on any host, as a proxy or a mock has its own. */
const TOKEN_IN_PATH =
  /\/(?:bot(\d{1,16}(?::|%3[Aa])[\w-]+)|(?:services|workflows|triggers)\/([TE][A-Z\d]{1,20}\/[A-Z\d]{1,20}\/[\w/-]+))/g;
const PATH = /(?:\/[\w.~%@:+=-]+)+/g;
const LONG_WORD = /[\w-]{16}/;
const LEADS_TO_SECRET =
  /^(?:(?:incoming)?(?:web)?hooks?(?:b2)?|key|(?:reset|verify|confirm|activate)(?:[_-]?(?:email|account))?|(?:accept[_-]?)?invite)$/i;
/** `/verify/email/…` leads to a token as `/verify/…` does. */
const STILL_LEADS = /^(?:email|account|accept)$/i;
/** These mean a credential in a query, and anything at all elsewhere. */
const QUERY_CREDENTIAL =
  /[?&](key|code|appid|code_verifier|client_assertion|subscription-key)=([^\s&#"']+)/gi;
/** A coupon's or a country's code is no longer than this. */
const MAX_ORDINARY_CODE = 10;

/** Right after a word like `reset` even a UUID is a token. Further on, it is the id of something. */
function findInPath(path: string, start: number, found: Stretch[]): void {
  let isLed = false;
  let isNext = false;
  for (const segment of path.split('/')) {
    const isToken: boolean = isNext
      ? looksGenerated(segment)
      : isLed && looksRandom(segment) && !looksLikeId(segment);
    if (isToken) found.push([start, start + segment.length]);
    const leads: boolean =
      (LEADS_TO_SECRET.test(segment) && !isRevealed(segment)) ||
      (!isToken && isSecretName(segment));
    // An id before the token, as in `/reset/<user>/<token>`, changes nothing.
    isNext = leads || (isNext && (isToken || /^\d+$/.test(segment) || STILL_LEADS.test(segment)));
    isLed ||= leads;
    start += segment.length + 1;
  }
}

/** Finds what is secret by its place in a URL, although it has no secret name. */
export function findInUrls(text: string, found: Stretch[]): void {
  if (text.includes('=')) {
    let isOAuth: boolean | undefined;
    eachMatch(QUERY_CREDENTIAL, text, ({ 1: name, 2: value }, end) => {
      const isShortCode = name === 'code' && value!.length <= MAX_ORDINARY_CODE;
      if (isShortCode && !(isOAuth ??= /[?&]state=|callback|oauth/i.test(text))) return;
      if (!isRevealed(name!)) found.push([end - value!.length, end]);
    });
  }
  if (!text.includes('/')) return;
  if (text.includes('@')) {
    eachMatch(URL_CREDENTIALS, text, ({ index }, end) =>
      found.push([index + '://'.length, end - 1]),
    );
  }
  eachMatch(TOKEN_IN_PATH, text, ({ 1: bot, 2: hook }, end) =>
    found.push([end - (bot ?? hook)!.length, end]),
  );
  if (!LONG_WORD.test(text)) return;
  eachMatch(PATH, text, ({ 0: path, index }) => {
    if (LONG_WORD.test(path)) findInPath(path, index, found);
  });
}
