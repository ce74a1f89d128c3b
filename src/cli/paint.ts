import { styleText } from 'node:util';
import { visible } from '../logs/visible-text.js';

export type Colour = 'bold' | 'dim' | 'red' | 'yellow' | 'cyan' | 'magenta' | 'blue' | 'green';

/** Makes text safe for the terminal, and colours it where standard output takes colour. */
export function paint(text: string, colour?: Colour): string {
  return colour && text
    ? styleText(colour, visible(text), { stream: process.stdout })
    : visible(text);
}
