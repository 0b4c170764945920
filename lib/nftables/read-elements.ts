// Reading one set's elements.
import type { Input } from '../codec/internal';
import { type Call, type Decoder, type Operation, prepareDump, type StreamPart } from '../core';
import { NFT_MSG } from './constants';
import { elementFor, elementsFor, isEnd, paired } from './decompile/elements';
import type { NftExpression } from './model/expressions';
import type { NftName } from './model/objects';
import { consistently, DeviceNames, operation, readElements, readSet } from './requests';
import { isPaired, readSetType } from './set-type';
import * as M from './wire/messages';

export async function listElements(call: Call, name: NftName): Promise<NftExpression[]> {
  const [wire, elements] = await consistently(
    call,
    async () => [await readSet(call, name), await readElements(call, name)] as const,
  );
  const devices = new DeviceNames(call);
  return (await devices.map([elements], (all) => elementsFor(all, readSetType(wire), devices)))[0];
}

/** The dump of a set's elements, each message as the elements that it completes. Ranges come highest first. */
export async function elementParts(call: Call, name: NftName): Promise<StreamPart<NftExpression[]>[]> {
  const type = readSetType(await readSet(call, name));
  const devices = new DeviceNames(call);
  const namesDevices = [...type.key, ...(typeof type.data === 'object' ? type.data : [])].some(
    (shape) => shape.type.notation === 'device',
  );
  if (namesDevices) await devices.map([await readElements(call, name)], (all) => elementsFor(all, type, devices));
  let above: M.WireElement | undefined;
  const convert = (element: M.WireElement): NftExpression[] => {
    if (!isPaired(type) || element.key === undefined) return [elementFor(element, type, devices)];
    const ranges = isEnd(element) ? [] : paired(above ? [element, above] : [element], type).slice(0, 1);
    above = element;
    return ranges.map((range) => elementFor(range, type, devices));
  };
  const reply: Decoder<NftExpression[]> = {
    read: (...args) => (M.elementsMessage.read(...args).elem ?? []).flatMap(convert),
  };
  const asked: Operation<Input<typeof M.elementsMessage>, NftExpression[]> = {
    ...operation(call.name, NFT_MSG.GETSETELEM, M.elementsMessage),
    reply,
    replies: undefined,
  };
  return [{ prepared: prepareDump(asked, { family: name.family, table: name.table, set: name.name }) }];
}
