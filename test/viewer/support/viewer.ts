import { get } from 'node:http';
import { command, project } from '../../support/project.js';

/** Runs `overtime view` on a free port, in a new project with these files. */
export async function startViewer(files, args = Object.keys(files)) {
  const app = project(files);
  const running = app.start([command, 'view', '--port', '0', ...args]);
  const [url] = await running.printed(/http:\S+(?=\n)/);
  await running.printed(/Ctrl\+C/, 'stderr');
  const api = async (path) => (await fetch(`${url}api/${path}`)).json();

  /** Unlike fetch, sends the path and the Host header exactly as given. */
  const raw = (path, options = {}) =>
    new Promise((resolve, reject) => {
      get(url, { path, ...options }, async (response) => {
        const body = Buffer.concat(await response.toArray()).toString();
        resolve({ status: response.statusCode, headers: response.headers, body });
      }).on('error', reject);
    });
  return { ...app, ...running, url, api, raw };
}
