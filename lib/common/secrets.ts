// Keeping keys out of errors.

/** Takes all that matches `patterns` out of an error about bad input, which quotes whatever stood in the wrong place. */
export function withheldFrom<E>(error: E, patterns: readonly RegExp[]): E {
  if (!(error instanceof TypeError || error instanceof RangeError)) return error;
  const message = patterns.reduce((text, pattern) => text.replace(pattern, '(withheld)'), error.message);
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return error;
}
