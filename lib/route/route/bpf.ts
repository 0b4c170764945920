// The BPF programs of routes. linux/lwtunnel.h, linux/seg6_local.h.
import { attr, schema, sizedString, type Type, u32 } from '../../codec/internal';
import { localDescriptor } from '../netns/descriptors';
import { LWT_BPF, LWT_BPF_PROG, SEG6_LOCAL_BPF } from './constants';

const descriptor = localDescriptor as Type<number>;
const programName = sizedString(0, 255);

const program = schema({
  /** The descriptor of the loaded program. It is needed to add the route, and is not listed. */
  fd: attr(LWT_BPF_PROG.FD, descriptor, { writeOnly: true }),
  /** Any name for the program, by which routes are told apart. It is required. */
  name: attr(LWT_BPF_PROG.NAME, programName),
});

export const bpf = schema({
  /** The program for packets that come in. At least one of the three programs is required. */
  in: attr(LWT_BPF.IN, program),
  /** The program for packets that go out. */
  out: attr(LWT_BPF.OUT, program),
  /** The program for packets as they are handed to the device. */
  xmit: attr(LWT_BPF.XMIT, program),
  /** The bytes kept free before each packet for `xmit`, up to 256. By default 0. The kernel does not list it. */
  headroom: attr(LWT_BPF.XMIT_HEADROOM, u32, { writeOnly: true, max: LWT_BPF.MAX_HEADROOM }),
});

// One attribute holds a descriptor in a request, and an id in a listing.
export const endpointProgram = schema({
  /** The descriptor of the loaded program. It is needed to add the route, and is not listed. */
  fd: attr(SEG6_LOCAL_BPF.PROG, descriptor, { writeOnly: true }),
  /** The id of the program. */
  id: attr(SEG6_LOCAL_BPF.PROG, u32, { readOnly: true }),
  /** Any name for the program, by which routes are told apart. It is required. */
  name: attr(SEG6_LOCAL_BPF.PROG_NAME, programName),
});

/** The fields of an encapsulation that hold a program. */
export function programKeysOf(encap: object | undefined): string[] {
  if (encap === undefined) return [];
  return ['in', 'out', 'xmit', 'endpoint'].filter((key) => Reflect.get(encap, key) !== undefined);
}
