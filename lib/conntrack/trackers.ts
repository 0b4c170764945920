// A kernel may lack the tracker of some protocols that have ports. It then tells their flows apart by address alone, and
// ignores the ports in a request.
import { type Builder, encode, LITTLE } from '../codec/internal';
import { type Call, hasCode, NetlinkError, type Operation, request, type Resolver } from '../core';
import { ERRNO } from '../socket';
import { IPCTNL_MSG_CT } from './constants';
import { header, message, typeOf, type WireTuple } from './schema';

type TrackedProtocol = NonNullable<WireTuple['protocol']>;

export const OPTIONAL_TRACKERS: readonly TrackedProtocol[] = ['udplite', 'sctp', 'dccp', 'gre'];

async function hasTracker(call: Call, protocol: TrackedProtocol): Promise<boolean> {
  const get: Operation<Parameters<typeof message.write>[1]> = {
    name: call.name,
    type: typeOf(IPCTNL_MSG_CT.GET),
    request: message,
    readOnly: true,
  };
  try {
    await request(call, get, { family: 'inet', orig: { protocol, src: '0.0.0.0', dst: '0.0.0.0' } });
    return false;
  } catch (error) {
    // A tracker insists on ports.
    if (hasCode(error, 'EINVAL', 'ENOENT')) return error.code === 'EINVAL';
    throw error;
  }
}

/** Gives the header of a message of this family, if the kernel has the protocol's tracker. */
function headerIfTracked(family: 'inet' | 'inet6'): Resolver<TrackedProtocol> {
  return {
    async resolve(call, protocol) {
      if (call.client.transport.readsBack && !(await hasTracker(call, protocol))) {
        const text = `this kernel tracks ${protocol} by address alone, so give no ports`;
        throw new NetlinkError({ operation: call.name, errno: -ERRNO.EOPNOTSUPP, text });
      }
      const bytes = encode(header, { family });
      return LITTLE ? bytes.readUInt32LE() : bytes.readUInt32BE();
    },
  };
}

const [INET, INET6] = [headerIfTracked('inet'), headerIfTracked('inet6')];

/** Holds back the message that has just been written for this tuple, if the kernel would ignore its ports. */
export function requireTracker(out: Builder, { protocol, sport, src }: WireTuple): void {
  if (sport === undefined || protocol === undefined || !OPTIONAL_TRACKERS.includes(protocol)) return;
  out.patch(out.base, () => out.refer(src?.includes(':') ? INET6 : INET, protocol));
}
