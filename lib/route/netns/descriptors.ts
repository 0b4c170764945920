// Requests that name something by a descriptor of this process, and calls that reach into another namespace.
import { badInput, badInteger, s32, type Type } from '../../codec/internal';
import { Call, ClientContext, type Resolver } from '../../core';
import { type Netns, openNamespace, pathOf } from '../../socket';

/** Throws unless the call's kernel is this process's own. `what` is the field or thing that needs it. */
export function requireLocal(call: Call, what: string): void {
  if (!call.client.transport.local) throw badInput(`${what} needs this machine's own kernel, not a transport`);
}

const namespaces: Resolver<Netns> = {
  resolve(call, netns) {
    requireLocal(call, "'netns'");
    const namespace = openNamespace(netns);
    call.defer(() => namespace.close());
    return namespace.fd();
  },
};

/** A namespace, written as a descriptor that stays open for as long as the call needs it. */
export const namespaceDescriptor: Type<Netns> = {
  size: 4,
  align: 4,
  read: (source, offset, length) => ({ fd: s32.read(source, offset, length) }),
  write(out, netns) {
    pathOf(netns);
    out.refer(namespaces, typeof netns === 'string' ? netns : { ...netns });
  },
};

const descriptors: Resolver<number> = {
  resolve(call, fd) {
    requireLocal(call, 'a descriptor');
    return fd;
  },
};

/** A descriptor of the caller's, or `null` for none. */
export const localDescriptor: Type<number, number | null> = {
  ...s32,
  write(out, fd) {
    if (fd === null) return s32.write(out, -1);
    if (!Number.isInteger(fd) || fd < 0 || fd > 0x7fffffff) throw badInteger(fd, 0, 0x7fffffff);
    out.refer(descriptors, fd);
  },
};

/** A call whose requests go to the namespace, and which ends with `call`. Without a namespace, that is `call` itself. */
export async function callIn(call: Call, netns: Netns | undefined): Promise<Call> {
  if (netns === undefined) return call;
  const fd = await call.lookUp(namespaces, netns);
  const client = new ClientContext(call.name, call.client.protocol, { netns: { fd } });
  call.defer(() => void client.close());
  return new Call(client, call.name);
}

/** Whether `callIn` works. A process may be allowed to put a link in a namespace that it cannot enter. */
export async function canEnter(call: Call, netns: unknown): Promise<boolean> {
  try {
    await callIn(call, netns as Netns | undefined);
    return true;
  } catch (error) {
    if ((error as { code?: string }).code === 'EPERM') return false;
    throw error;
  }
}
