import { types } from 'node:util';
import { contain } from '../activity/notice.js';
import type { RequestInput } from '../activity/request-input.js';
import { routeParameters } from '../format/route-parameters.js';
import { shapeOf } from '../format/shapes.js';
import { gatherBodyText, gatherForm } from './body-text.js';
import { looksGenerated } from './forms.js';
import { gather, gatherNamed, gatherParsedBody, urlDecoded, type Learn } from './gather.js';
import { isSecretName } from './names.js';
import { secretSegmentsOf } from './secret-segments.js';
import { SecretSet } from './secret-set.js';
import type { Stretch } from './stretches.js';
import { findInUrls } from './urls.js';

/** For the head, and as many for the body: many cookies must not crowd out the password. */
const MAX_SECRETS = 32;
const MAX_URL_READ = 8192;
/** `?key=` is a credential to a map's API, and a product to a shop. */
const MAY_BE_ORDINARY = /[?&](?:key|appid)=$/i;

function gatherUrl(url: string, learn: Learn): void {
  const queryAt = url.indexOf('?');
  if (queryAt >= 0) gatherForm(url.slice(queryAt + 1), learn);
  const found: Stretch[] = [];
  findInUrls(url, found);
  for (const [start, end] of found) {
    const value = urlDecoded(url.slice(start, end));
    if (looksGenerated(value) || !MAY_BE_ORDINARY.test(url.slice(0, start))) learn(value);
  }
}

function gatherRoute(route: string, url: string, learn: Learn): void {
  const isSecret = secretSegmentsOf(route);
  if (isSecret === null) return;
  const parameters = routeParameters(route, url);
  for (const [name, written] of parameters ?? []) gatherNamed(name, urlDecoded(written), learn);
  if (parameters !== undefined) return;
  const segments = url.split('?', 1)[0]!.split(/\/+/);
  segments.forEach((segment, index) => isSecret(index) && learn(urlDecoded(segment)));
}

/** The application may have deleted a header from `headers`, and a stand-in has no `rawHeaders`. */
function gatherHeaders({ headers, rawHeaders }: RequestInput, learn: Learn): void {
  const cookies: unknown[] = [];
  const read = (name: string, value: unknown): void => {
    if (!isSecretName(name)) return;
    if (name.toLowerCase() === 'cookie') cookies.push(value);
    else gather(name, value, learn);
  };
  for (let at = 0; at < rawHeaders.length; at += 2) read(rawHeaders[at]!, rawHeaders[at + 1]);
  for (const name in headers) read(name, headers[name]);
  if (cookies.length === 0) return;
  for (const header of new Set(cookies)) gather('cookie', header, learn);
}

function isObject(part: unknown): part is object {
  return typeof part === 'object' && part !== null;
}

/** Some parsers fill an object that is already in place. */
function fieldCount(body: unknown): number {
  if (!isObject(body) || types.isProxy(body)) return 0;
  if (Array.isArray(body)) return body.length;
  return shapeOf(body).form === 'fields' ? Object.keys(body).length : 0;
}

/** Whether the parsed body may hold what the kept chunks do not, as when it came compressed. */
export function hasMoreThanArrived(input: RequestInput): boolean {
  return (input.isCut || input.chunks === undefined) && fieldCount(input.parsedBody) > 0;
}

/** The secrets that a client sent. Each part of the request is read once, when it is there. */
export class RequestSecrets {
  readonly head = new SecretSet(MAX_SECRETS, "a request's headers and URL");
  readonly body = new SecretSet(MAX_SECRETS, "a request's body");
  private isHeadRead = false;
  private routeRead: string | undefined = undefined;
  private chunksRead = 0;
  private fieldsRead = 0;
  private readonly learnOfHead: Learn = (secret) => this.head.add(secret);
  private readonly learnOfBody: Learn = (secret) => this.body.add(secret);

  private constructor(private readonly input: RequestInput) {}

  static of(input: RequestInput): RequestSecrets {
    return (input.cachedSecrets ??= new RequestSecrets(input)) as RequestSecrets;
  }

  /** Reads what has arrived, or been parsed, since the last time. */
  update(): void {
    this.readRoute();
    if (!this.isHeadRead) {
      this.isHeadRead = true;
      gatherUrl(this.input.target.url.slice(0, MAX_URL_READ), this.learnOfHead);
      gatherHeaders(this.input, this.learnOfHead);
    }
    this.readChunks();
    this.readParsedBody();
  }

  readChunks(): void {
    const { chunks } = this.input;
    if (chunks === undefined || chunks.length === this.chunksRead) return;
    this.chunksRead = chunks.length;
    gatherBodyText(this.input.bodyText, this.learnOfBody);
  }

  readParsedBody(): void {
    const body = this.input.parsedBody;
    const fields = fieldCount(body);
    if (!isObject(body) || (body === this.input.bodyRead && fields === this.fieldsRead)) return;
    this.input.bodyRead = body;
    this.fieldsRead = fields;
    gatherParsedBody(body, this.learnOfBody);
  }

  private readRoute(): void {
    const { target } = this.input;
    // A mount's parameters are there before any route is. While they stay, so does the route.
    const params = this.input.parsed('params');
    const areNew = isObject(params) && params !== this.input.paramsRead;
    if (areNew) gather('', (this.input.paramsRead = params), this.learnOfHead);
    try {
      if (areNew || params === undefined || target.route === undefined) target.rename();
    } catch (fault) {
      contain(fault);
    }
    if (target.route === undefined || target.route === this.routeRead) return;
    this.routeRead = target.route;
    gatherRoute(target.route, target.url.slice(0, MAX_URL_READ), this.learnOfHead);
  }
}
