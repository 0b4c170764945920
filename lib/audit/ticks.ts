// Audit counts time in the kernel's own ticks, and never says how long one is.
import { addon, type Transport } from '../socket';

/** The ticks in a second, which are known only of this process's own kernel. */
export function ticksPerSecond({ local }: Transport): number | undefined {
  return local ? Math.round(1e9 / addon().constants.TICK_NS) : undefined;
}
