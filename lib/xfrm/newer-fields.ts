// A kernel ignores the attributes that are newer than itself, so it is first asked whether it knows them.
import { binary, type Builder } from '../codec/internal';
import { type ClientContext, hasCode, holdFor, NetlinkError, type Operation, request, type Resolver } from '../core';
import { ERRNO } from '../socket';
import { XFRM_MSG, XFRMA } from './constants';
import { stateId } from './state-schema';

/** Each field's attribute, and a payload that is not valid for it. */
const NEWER = {
  dir: { id: XFRMA.SA_DIR, bad: Uint8Array.of(0) },
  natKeepalive: { id: XFRMA.NAT_KEEPALIVE_INTERVAL, bad: Uint8Array.of() },
  cpu: { id: XFRMA.SA_PCPU, bad: Uint8Array.of() },
};

type NewerField = keyof typeof NEWER;

/** Looks for a state that cannot exist. A kernel that knows the attribute refuses its payload before it looks. */
const probe: Omit<Operation<NewerField>, 'name'> = {
  type: XFRM_MSG.GETSA,
  readOnly: true,
  request: {
    write(out, field) {
      stateId.write(out, { protocol: 'esp' });
      out.attribute(NEWER[field].id, binary, NEWER[field].bad);
    },
  },
};

const confirmed = new WeakMap<ClientContext, readonly NewerField[]>();

const kernelHas: Resolver<NewerField> = {
  async resolve(call, field) {
    const { client, name } = call;
    if (!client.transport.readsBack || confirmed.get(client)?.includes(field)) return 0;
    try {
      await request(call, { ...probe, name }, field);
    } catch (error) {
      const text = `this kernel is too old for a state's ${field}`;
      if (hasCode(error, 'ESRCH')) throw new NetlinkError({ operation: name, errno: -ERRNO.EOPNOTSUPP, text });
      if (!hasCode(error, 'ERANGE', 'EINVAL')) throw error;
    }
    confirmed.set(client, [...(confirmed.get(client) ?? []), field]);
    return 0;
  },
};

/** Holds back the request being written until the kernel is known to have each of these fields that is given. */
export function holdForNewerFields(out: Builder, input: Partial<Record<NewerField, unknown>>): void {
  for (const field of Object.keys(NEWER) as NewerField[]) {
    if (input[field] !== undefined) holdFor(out, kernelHas, field);
  }
}
