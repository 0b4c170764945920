// Errors that point into nft text.
import { show } from '../../codec/internal';
import { locate, placeMessage, type SourceText } from '../../common';

/** A stretch of a source, in UTF-16 units. */
export interface TextSpan {
  source: SourceText;
  start: number;
  end: number;
}

/** Puts the place into the error's message and into its `file`, `line` and `column`. `drop` is cut from it. */
export function placed<E extends Error>({ source, start, end }: TextSpan, error: E, drop?: RegExp): E {
  const place = locate(source, start, end - start);
  const message = placeMessage(place, drop ? error.message.replace(drop, '') : error.message);
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  const { file, line, column } = place;
  return Object.assign(error, file === undefined ? { line, column } : { file, line, column });
}

export function syntaxError(span: TextSpan, problem: string): SyntaxError {
  return placed(span, new SyntaxError(problem));
}

const MAX_SHOWN = 8;

const bare = (value: unknown): string => show(value).replace(/^'(.*)'$/, '$1');

/** A template's value much as nft's language would have it. */
function textOf(value: unknown): string {
  if (!(Array.isArray(value) || value instanceof Set || value instanceof Map)) return bare(value);
  const separator = value instanceof Map ? ' : ' : ' . ';
  const items = [...value].slice(0, MAX_SHOWN + 1);
  const texts = items.map((item, index) => (index === MAX_SHOWN ? '…' : [item].flat().map(bare).join(separator)));
  return `{ ${texts.join(', ')} }`;
}

/** Puts a template's values in the place of `${0}`, `${1}` and so on in the source line of a placed error. */
export function withValues<E>(error: E, values: readonly unknown[]): E {
  if (!(error instanceof Error && 'column' in error)) return error;
  const lines = error.message.split('\n');
  const [source, marker] = lines.splice(-2);
  const [start, end] = [marker.indexOf('^'), marker.length];
  const fill = (text: string): string =>
    text.replace(/\$\{(\d+)\}/g, (_, index: string) => textOf(values[Number(index)]));
  const [before, within, after] = [source.slice(0, start), source.slice(start, end), source.slice(end)].map(fill);
  const column = (error.column as number) + before.length - start;
  const head = lines.join('\n').replace(`:${error.column}: `, `:${column}: `);
  const message = `${head}\n${before}${within}${after}\n${before.replace(/[^\t]/gu, ' ')}${'^'.repeat(within.length || 1)}`;
  error.stack = error.stack?.replace(error.message, () => message);
  return Object.assign(error, { message, column });
}
