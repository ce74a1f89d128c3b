// The worker's own report. The exporters live on the main thread, which may never run them again.
import { readFileSync, writeSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { pathToFileURL } from 'node:url';
import { escapeControls } from '../../activity/escape.js';
import { locationOf, suspectsIn, type Frame } from './frames.js';
import type { Sighting } from './probe.js';

const STDERR = 2;
const MAP_COMMENT = '//# sourceMappingURL=';
const COMPILED_ON_LOAD = /\.([cm]?ts|[jt]sx)$/;

/** Node's own maps are on the main thread, and looking one up is too much for the probe. */
function readSourceMap(file: string): SourceMap | undefined {
  try {
    const fileUrl = file.startsWith('file:') ? new URL(file) : pathToFileURL(file);
    const code = readFileSync(fileUrl, 'utf8');
    const at = code.lastIndexOf(MAP_COMMENT);
    if (at < 0) return undefined;
    const url = new URL(code.slice(at + MAP_COMMENT.length).trim(), fileUrl);
    const isInline = url.protocol === 'data:';
    const text = isInline
      ? Buffer.from(url.pathname.slice(url.pathname.indexOf(',') + 1), 'base64').toString()
      : readFileSync(url, 'utf8');
    const payload = JSON.parse(text) as SourceMapPayload;
    const sources = payload.sources.map(
      (source) => new URL((payload.sourceRoot ?? '') + source, isInline ? fileUrl : url).href,
    );
    return new SourceMap({ ...payload, sources });
  } catch {
    return undefined;
  }
}

function sourceLocation(frame: Frame, hasSourceMaps: boolean, folder: string | undefined): string {
  if (!hasSourceMaps) return locationOf(frame, undefined, folder);
  // Its map is only in memory, and the line of the compiled code would be a wrong one.
  if (COMPILED_ON_LOAD.test(frame.file))
    return locationOf({ ...frame, line: 0 }, undefined, folder);
  return locationOf(frame, readSourceMap(frame.file), folder);
}

function whereabouts(sighting: Sighting | undefined, ourFolder: string, folder?: string): string {
  if (sighting === undefined) {
    return 'It is in native code, such as execSync, which cannot be named until it returns.';
  }
  const [suspect] = suspectsIn(sighting.frames, ourFolder);
  const request = sighting.requestId === undefined ? '' : `, in request ${sighting.requestId}`;
  if (suspect === undefined) return `It was last seen outside the application's code${request}.`;
  const location = sourceLocation(suspect, sighting.hasSourceMaps, folder);
  return `It was last seen in ${suspect.name} (${location})${request}.`;
}

/** Says on stderr that the loop is still blocked. Without a sighting, the probe has no answer. */
export function reportEndless(
  ms: number,
  sighting: Sighting | undefined,
  ourFolder: string,
  folder: string | undefined,
): void {
  const text =
    `The event loop of process ${process.pid} has been blocked for ${Math.round(ms / 1000)} s. ` +
    whereabouts(sighting, ourFolder, folder);
  try {
    writeSync(STDERR, `overtime-apm: ${escapeControls(text)}\n`);
  } catch {
    // With stderr gone or full there is nobody left to tell.
  }
}
