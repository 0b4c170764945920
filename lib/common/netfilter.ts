// linux/netfilter/nfnetlink.h: what the subsystems of netfilter share.
import { be16, hidden, type Struct, struct, type Type, u8, writeOnly } from '../codec/internal';

/** `struct nfgenmsg`, the header of every message, with the subsystem's own names for the families. */
export function nfgenmsg<Out, In>(
  family: Type<Out, In>,
): Struct<
  {
    /** The address family. */
    family: Out;
  },
  {
    /** The address family. */
    family?: In;
    /** A number whose meaning depends on the subsystem. */
    resource?: number;
  }
> {
  return struct({ family, version: hidden(u8), resource: writeOnly(be16) }) as never;
}
