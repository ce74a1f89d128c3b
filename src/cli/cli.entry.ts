#!/usr/bin/env node
import { visible } from '../logs/visible-text.js';

declare const PACKAGE_VERSION: string;

interface Command {
  readonly summary: string;
  load(): Promise<{ run(args: string[]): Promise<number> }>;
}

const COMMANDS = new Map<string, Command>([
  ['run', { summary: 'Run a command with its application traced', load: () => import('./run.js') }],
  ['view', { summary: 'Follow log files in the browser', load: () => import('./view.js') }],
  ['trace', { summary: "Print one request's call tree", load: () => import('./trace.js') }],
  ['top', { summary: 'Rank routes and calls by their time', load: () => import('./top.js') }],
  ['requests', { summary: 'Find requests, and who is hit', load: () => import('./requests.js') }],
  ['errors', { summary: 'Group errors by their cause', load: () => import('./errors.js') }],
  ['diff', { summary: 'Tell what got slower or fails more', load: () => import('./diff.js') }],
  ['init', { summary: 'Write a starter config file', load: () => import('./init.js') }],
  [
    'check',
    {
      summary: 'Check the config and list the functions that it traces',
      load: () => import('./check.js'),
    },
  ],
]);

const HELP = `Usage: overtime <command> [options]

${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`).join('\n')}

  -h, --help      Show this text, or after a command, its own
  -v, --version   Show the version
`;

async function main([name, ...args]: string[]): Promise<number> {
  if (name === 'help' && args[0]) return main([args[0], '--help']);
  if (name === '--help' || name === '-h' || name === 'help') {
    process.stdout.write(HELP);
    return 0;
  }
  if (name === '--version' || name === '-v') {
    process.stdout.write(`${PACKAGE_VERSION}\n`);
    return 0;
  }
  const command = COMMANDS.get(name ?? '');
  if (command) return (await command.load()).run(args);
  if (name !== undefined) process.stderr.write(`overtime: no command "${visible(name)}"\n\n`);
  process.stderr.write(HELP);
  return 2;
}

// A reader such as `head` may have seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

process.exitCode = await main(process.argv.slice(2));
