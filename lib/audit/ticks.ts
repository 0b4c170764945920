// Audit counts time in the kernel's own ticks, and never says how long one is.
import { readFileSync } from 'node:fs';

/** Shown in ticks, and with `_ms` after its name in milliseconds. See `ndisc_ifinfo_sysctl_change`. */
const SETTING = '/proc/sys/net/ipv6/neigh/lo/retrans_time';
/** The values of `CONFIG_HZ`, on all architectures. */
const RATES = [24, 32, 48, 64, 100, 128, 200, 250, 256, 300, 500, 1000, 1024, 1200];

let known: number | undefined;

/** The ticks in a second on this machine, if it tells. */
export function ticksPerSecond(): number | undefined {
  if (known !== undefined) return known;
  try {
    const [ticks, ms] = [SETTING, `${SETTING}_ms`].map((path) => Number(readFileSync(path, 'latin1')));
    const fitting = RATES.filter((rate) => Math.ceil((ticks * 1000) / rate) === ms);
    return (known = fitting.length === 1 ? fitting[0] : undefined);
  } catch {
    return undefined; // No IPv6, or no /proc.
  }
}
