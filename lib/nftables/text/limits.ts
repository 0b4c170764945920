/** Bounds on one text with all that it includes. Each is far above what a real ruleset needs. */
export const LIMITS = {
  /** Characters, or for a file bytes. */
  size: 128 << 20,
  /** Braces, parentheses, fragments, and variables defined by variables. */
  nesting: 32,
  /** Operators in one expression. */
  operators: 256,
  /** Values that variables stand for, over all their uses. */
  expansion: 8_000_000,
  /** Files within files, as in nft. */
  includeDepth: 16,
  includedFiles: 10_000,
} as const;

export function beyond(limit: string): RangeError {
  return new RangeError(`beyond the limit of ${limit}`);
}
