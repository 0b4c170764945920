// Times as nft writes them, such as `1h30m`.
import { invalid } from '../../codec/internal';

/** Seconds in each unit of a time such as `1h30m`, largest first. */
export const TIME_UNITS = { d: 86400, h: 3600, m: 60, s: 1, ms: 0.001 } as const;

const TIME = /^(?=.)(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?(?:(\d+)ms)?$/;

/** A number of seconds, or a time such as `'1h30m'`. */
export function toSeconds(value: unknown): number {
  if (Number.isFinite(value) && (value as number) >= 0) return value as number;
  const parts = typeof value === 'string' ? TIME.exec(value) : null;
  if (parts === null) throw invalid('a time such as 1h30m', value);
  const units = Object.values(TIME_UNITS);
  return units.reduce((sum: number, unit, i) => sum + Number(parts[i + 1] ?? 0) * unit * 1000, 0) / 1000;
}
