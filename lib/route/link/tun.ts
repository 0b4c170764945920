// Tun and tap devices, which are made through /dev/net/tun.
import { badInput, encode, type Fields, type Input } from '../../codec/internal';
import { type Call, deviceName, NetlinkError } from '../../core';
import { addon, ERRNO, type SystemError, SystemTransport, task } from '../../socket';
import type { LinkKinds } from './kinds';

const NOBODY = 0xffffffff;
const NEEDS_MODULE = "needs /dev/net/tun; try 'modprobe tun'";
const HINTS = {
  ENOENT: NEEDS_MODULE,
  ENODEV: NEEDS_MODULE,
  EACCES: 'needs access to /dev/net/tun',
  EPERM: 'needs CAP_NET_ADMIN',
};

/** Makes a persistent device in the call's namespace, and gives its index. The fields have been checked. */
export async function createTun(call: Call, fields: Fields): Promise<number> {
  const { IFF } = require('./kinds/constants') as typeof import('./kinds/constants');
  const { transport, sockets, protocol } = call.client;
  if (!(transport instanceof SystemTransport))
    throw badInput("a tun device needs this machine's own kernel, not a transport");
  const { name, index = 0, data = {} } = fields as { name?: string; index?: number; data?: Input<LinkKinds['tun']> };
  const { type, owner = NOBODY, group = NOBODY } = data;
  const flags =
    IFF.TUN_EXCL |
    (type === 'tap' || type === IFF.TAP ? IFF.TAP : IFF.TUN) |
    (data.pi ? 0 : IFF.NO_PI) |
    (data.vnetHdr ? IFF.VNET_HDR : 0) |
    (data.multiQueue ? IFF.MULTI_QUEUE : 0);
  const bytes = name === undefined ? Buffer.alloc(0) : encode(deviceName, name);

  // The ioctl does not queue behind the client's earlier writes.
  await sockets.fenceIfBusy(protocol);
  call.check();
  try {
    return await task((done) => addon().createTun(transport.namespace, bytes, flags, index, owner, group, done), HINTS);
  } catch (error) {
    const { code, errno, hint } = error as SystemError;
    if (errno === undefined) throw error;
    throw new NetlinkError({
      operation: call.name,
      subject: name,
      errno: code === 'EBUSY' ? -ERRNO.EEXIST : errno,
      hint,
      cause: error,
    });
  }
}
