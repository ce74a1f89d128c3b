import 'reflect-metadata';
import { setTimeout as delay } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { Catch, Controller, Get, Module, UnauthorizedException } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import axios from 'axios';
import express from 'express';
import { Hono } from 'hono';
import Koa from 'koa';
import { errorMiddleware, getLogger, middleware, wrap } from 'overtime-apm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

const named = (name, fn) => wrap(fn, { name });
const find = named('find', async (error) => {
  await delay(1);
  throw error;
});
const load = named('load', async (error) => await find(error));
const traced = (listener) => (req, res) => middleware(req, res, () => listener(req, res));
const route = (handler) => express().use(middleware).get('/', handler);

async function nest(error) {
  class Orders {
    get() {
      return load(error);
    }
  }
  Get()(Orders.prototype, 'get', Object.getOwnPropertyDescriptor(Orders.prototype, 'get'));
  Controller()(Orders);
  class Filter {
    catch = named('catch', async (caught, host) => {
      await delay(2);
      host
        .switchToHttp()
        .getResponse()
        .sendStatus(caught.status ?? 500);
    });
  }
  Catch()(Filter);
  class App {
    name = 'shop';
  }
  Module({ controllers: [Orders] })(App);
  const app = await NestFactory.create(App, { logger: false });
  await app.use(middleware).useGlobalFilters(new Filter()).init();
  onTestFinished(() => app.close());
  return app.getHttpAdapter().getInstance();
}

/** Each answers the error of `load` with `status`, and tells us nothing of it. */
const applications = Object.entries({
  'a NestJS filter': (status) =>
    nest(status === 401 ? new UnauthorizedException('no') : new Error('no')),
  'an Express error handler': (status) =>
    route(named('handler', () => load(new Error('no')))).use((_error, _req, res, _next) =>
      res.sendStatus(status),
    ),
  "Express's own handler": (status) =>
    route(named('handler', (_req, _res) => load(Object.assign(new Error('no'), { status })))),
  'a Koa middleware': (status) => {
    const answer = (context, next) => next().catch(() => (context.status = status));
    const app = new Koa().use(named('answer', answer)).use(() => load(new Error('no')));
    return traced(app.callback());
  },
  'a Hono handler': (status) => {
    const handler = (c) => load(new Error('no')).catch(() => c.text('no', status));
    const { fetch } = new Hono().get('/', named('handler', handler));
    return traced(getRequestListener(fetch, { overrideGlobalObjects: false }));
  },
});

async function outcomeOf(app, options) {
  const { records, closed } = await capture({ level: 'info', ...options });
  await (await fetch(await serve(await app))).text();
  const [request] = await closed();
  const warnings = records.filter(({ level }) => level === 'warn').map(({ source }) => source);
  return { records, request, warnings };
}

describe.each([false, true])('with recorder: %s', (recorder) => {
  test.each(applications)('%s: a 4xx is quiet', async (_name, app) => {
    const { records } = await outcomeOf(app(401), { recorder });
    expect(records.map(({ level, http }) => [level, http?.status])).toEqual([['info', 401]]);
  });

  test.each(applications)('%s: a 500 warns, and has its error', async (_name, app) => {
    const { request, warnings, records } = await outcomeOf(app(500), { recorder });
    expect(warnings.slice(0, 2)).toEqual(['find', 'load']);
    expect(request).toMatchObject({ level: 'error', error: { message: 'no' } });
    expect(records.filter(({ error }) => error?.stack)).toHaveLength(1);
  });

  test('an error that is turned into another is quiet, and one that was swallowed is not', async () => {
    const cache = named('cache', () => Promise.reject(new Error('down')));
    const guard = named('guard', async () => {
      await cache().catch(() => {});
      await load(new Error('bad token')).catch(() => Promise.reject(new Error('who?')));
    });
    const app = route(guard)
      .use(errorMiddleware)
      .use((_error, _req, res, _next) => delay(5).then(() => res.sendStatus(401)));
    expect((await outcomeOf(app, { recorder })).warnings).toEqual(['cache']);
  });

  test("an upstream's 404 that breaks the request is a failure", async () => {
    const upstream = await serve((_req, res) => res.writeHead(404).end());
    const stock = named('stock', () => axios.get(upstream, { proxy: false }));
    const app = route((_req, res) => stock().catch(() => res.sendStatus(502)));
    const { request, warnings } = await outcomeOf(app, { recorder });
    expect(warnings).toEqual([`GET ${new URL(upstream).host}`, 'stock']);
    expect(request.error.type).toBe('AxiosError');
  });
});

const swallowed = () => load(new Error('unrelated')).catch(() => {});
const atOnce = named('atOnce', (text) => Promise.reject(new Error(text)));

describe.each([404, 503])('a %i is not the answer to an error', (status) => {
  test.each(
    Object.entries({
      'after which another call was made': () => swallowed().then(named('check', () => false)),
      'after which the request waited': () => swallowed().then(() => delay(10)),
      'that a call beneath the handler caught': named('cached', swallowed),
      'beside which another came': () => Promise.allSettled([atOnce('a'), atOnce('b')]),
    }),
  )('%s', async (_name, work) => {
    const { request, warnings } = await outcomeOf(
      route((_req, res) => work().then(() => res.sendStatus(status))),
    );
    expect([request.error, warnings.length]).toEqual([undefined, 2]);
  });
});

test('at level debug an answered error stays in the tree, in its place', async () => {
  const app = route(async (_req, res) => {
    await load(new Error('no')).catch(() => getLogger('app').info('Refused'));
    res.sendStatus(400);
  });
  const { records } = await outcomeOf(app, { level: 'debug' });
  expect(
    records.slice(2, 5).map(({ source, level, kind }) => `${source} ${level} ${kind}`),
  ).toEqual(['find debug failure', 'load debug failure', 'app info message']);
});

test('the stack of an answered error goes to the message that logs it', async () => {
  const app = route(async (_req, res) => {
    await load(new Error('no')).catch((error) => getLogger('app').error('Refused', error));
    res.sendStatus(400);
  });
  const { records, warnings } = await outcomeOf(app);
  expect([warnings, records[0].error.stack]).toEqual([[], expect.stringContaining('Error: no')]);
});

test("a call's secret stays masked in the error that its request takes", async () => {
  const fail = (text) => Promise.reject(new Error(`Cannot read ${text}`));
  const signIn = wrap(function signIn(password) {
    return fail(password);
  });
  const encrypt = wrap(function encrypt(text) {
    return fail(text);
  });
  for (const call of [signIn, encrypt]) {
    const app = route((_req, res) => call('hunter2-hunter2').catch(() => res.sendStatus(500)));
    const { request } = await outcomeOf(app, { level: 'error' });
    expect(request.error.message).toMatch(/^Cannot read (?!hunter2)/);
  }
});

test('a failure does not wait for a request that stays open', async () => {
  const { records } = await capture({ level: 'info' });
  fetch(await serve(route(swallowed))).catch(() => {});
  await vi.waitUntil(() => records.length === 2, 10_000);
  expect(records.map(({ level }) => level)).toEqual(['warn', 'warn']);
});
