// A scan is a request, then an event that says that it has ended, and then a dump of what the radio has heard.
import {
  badInput,
  checked,
  checkKeys,
  type Input,
  invalid,
  messageType,
  outOfRange,
  within,
} from '../../codec/internal';
import {
  type Call,
  type Device,
  deviceIndex,
  list,
  lostError,
  NetlinkError,
  type Operation,
  prepare,
  type Prepared,
  READ_KEYS,
  type ReadOptions,
  type Refusal,
  Subscription,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { notificationDecoder, operationOf } from '../operation';
import { eventOf, type WifiEvent } from './events';
import { nl80211 } from './family';
import { interfaceHint } from './interfaces';
import type { scanRequest, WifiNetwork } from './network';

/** What `scan` takes last. */
export interface WifiScanOptions extends ReadOptions {
  /** The frequencies to scan, in MHz. By default all that the regulatory domain allows, and never any other. */
  frequencies?: readonly number[];
  /** The names to ask for, which finds hidden networks. The default is `['']`, which asks for any network. */
  ssids?: readonly (string | Uint8Array)[];
  /** Only listen for beacons, and send nothing. By default the scan is active. */
  passive?: boolean;
  /** Forget the networks that this scan does not hear. By default the kernel keeps them for 30 s. */
  flush?: boolean;
}

type ScanRequest = Input<typeof scanRequest>;

const SCAN_KEYS = [...READ_KEYS, 'frequencies', 'ssids', 'passive', 'flush'];

const HINTS: Readonly<Record<number, string | undefined>> = {
  [ERRNO.EBUSY]: 'the radio is scanning already, or cannot leave its channel',
  [ERRNO.ENETDOWN]: 'set the device up first',
  [ERRNO.EINVAL]: 'the radio lacks one of the frequencies, may use none of them, or cannot ask for so many SSIDs',
  [ERRNO.EOPNOTSUPP]: 'an interface of this type cannot scan',
};

const trigger: Operation<ScanRequest> = {
  ...operationOf(nl80211, 'triggerScan', 'wifi.scan'),
  subject: ({ dev }) => String(dev),
  hint: (refusal: Readonly<Refusal>) => HINTS[-refusal.errno] ?? interfaceHint(refusal),
};

export const getScan: Operation<{ dev: Device }, WifiNetwork> = {
  ...operationOf(nl80211, 'getScan', 'wifi.scanResults'),
  subject: ({ dev }) => String(dev),
  hint: interfaceHint,
};

function requestFor(dev: Device, options: WifiScanOptions): ScanRequest {
  checkKeys(options, SCAN_KEYS, 'option');
  const { frequencies, ssids, passive = false, flush = false } = options;
  for (const [key, value] of Object.entries({ passive, flush })) {
    if (typeof value !== 'boolean') throw within(key, invalid('true or false', value));
  }
  for (const [key, value] of Object.entries({ frequencies, ssids })) {
    if (value === undefined) continue;
    if (!Array.isArray(value)) throw within(key, invalid('an array', value));
    if (value.length === 0) throw within(key, outOfRange('at least one value', value));
  }
  if (passive && ssids) throw badInput("a passive scan asks for no name: leave 'ssids' out");
  return {
    dev,
    // The kernel refuses a frequency that is named twice.
    frequencies: frequencies && [...new Set(frequencies)],
    ssids: passive ? undefined : (ssids ?? ['']),
    flags: flush ? ['flush'] : undefined,
  };
}

/** Starts the scan, and resolves when it is done. */
async function scanToEnd(binding: Binding, call: Call, prepared: Prepared<ScanRequest>, dev: number): Promise<void> {
  const failure = (errno: number, text: string): Error =>
    new NetlinkError({ operation: call.name, subject: String(prepared.input.dev), errno: -errno, text });
  const { id, groups } = await binding.find(call);
  call.check();

  // An earlier scan may end before this one starts. The start clears that outcome again.
  let outcome: 'done' | Error | undefined;
  let fatal: Error | undefined;
  let wake = (): void => {};
  const fail = (error: Error): void => {
    fatal ??= error;
    wake();
  };
  const subscription = new Subscription<WifiEvent>(
    call.client,
    {
      name: call.name,
      groups: groups.filter(({ name }) => name === 'scan' || name === 'config').map((group) => group.id),
      event: {
        read(source, offset, length) {
          if (messageType(source) !== id) return undefined;
          const notification = notificationDecoder(nl80211, source.bytes[offset]).read(source, offset, length);
          return notification === undefined ? undefined : eventOf(notification);
        },
      },
    },
    {
      event(event) {
        if (event.type === 'overflow') return fail(lostError(call.name));
        if (event.type === 'interface' && event.action === 'del' && event.value.dev === dev) {
          return fail(failure(ERRNO.ENODEV, 'the interface went away during the scan'));
        }
        if (event.type !== 'scan' || event.value.dev !== dev) return;
        if (event.action === 'abort') outcome = failure(ERRNO.ECANCELED, 'the scan was aborted');
        else outcome = event.action === 'done' ? 'done' : undefined;
        wake();
      },
      failed: fail,
    },
  );
  const step = { cancel: () => void subscription.close() };
  call.addStep(step);
  try {
    await subscription.ready;
    await binding.send(call, prepared, true);
    // The kernel tells of the start before it answers the request, so after this the outcome is not an earlier scan's.
    await subscription.sync();
    while (outcome === undefined && fatal === undefined) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (outcome !== 'done' || fatal) throw fatal ?? outcome;
  } finally {
    call.removeStep(step);
    await subscription.close();
  }
}

export async function scan(binding: Binding, dev: Device, options: WifiScanOptions = {}): Promise<WifiNetwork[]> {
  const prepared = prepare(
    trigger,
    checked(trigger.name, () => requestFor(dev, options)),
  );
  const run = async (call: Call): Promise<WifiNetwork[]> => {
    const index = await deviceIndex(call, dev);
    await scanToEnd(binding, call, prepared, index);
    return await list(call, binding.bound({ ...getScan, name: call.name }), { dev: index });
  };
  return await binding.engine.run(trigger.name, options, run, { keys: SCAN_KEYS });
}
