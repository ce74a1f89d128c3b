import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import axios from 'axios';
import got from 'got';
import * as undici from 'undici';
import { serve } from '../support/capture.js';

export async function viaHttp(url, options = {}) {
  const [response] = await once(http.request(url, options).end(), 'response');
  return text(response);
}

/** Each makes one GET with `{ headers, signal }`, and resolves to the body whatever the status. */
export const clients = Object.entries({
  fetch: async (url, options = {}) => (await fetch(url, options)).text(),
  undici: async (url, options = {}) => (await undici.request(url, options)).body.text(),
  'node:http': viaHttp,
  axios: async (url, options = {}) =>
    (await axios.get(url, { ...options, proxy: false, validateStatus: null })).data,
  got: async (url, options = {}) =>
    (await got(url, { ...options, throwHttpErrors: false, retry: { limit: 0 } })).body,
});

/** A server that keeps each request's headers, with every value of a repeated one. */
export async function downstream(answer = (_request, response) => response.end('ok')) {
  const seen = [];
  const url = await serve((request, response) => {
    seen.push({ ...request.headersDistinct, url: request.url });
    answer(request, response);
  });
  return { url, seen, host: new URL(url).host };
}

export const callsIn = (records) =>
  records.filter((record) => record.activity === 'client' && record.outcome);
