// Errors that point into nft text.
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
