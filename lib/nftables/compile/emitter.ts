// Instructions that work on registers: masks, shifts, byte order and comparisons.
import { badInput, type Fields, LITTLE } from '../../codec/internal';
import { NFT_BITWISE, NFT_BYTEORDER, NFT_REG32 } from '../constants';
import { type Shape, shapeOf } from '../vocabulary/types';
import { fromHex, type Numeral, ones, register, toHex, words } from '../wire/data';
import type { DataInput, InstructionDraft, InstructionName } from '../wire/instructions';
import type { CompiledSelector } from './selectors';

/** The shape without the bits below a bit field. */
function unshifted(shape: Shape): Shape {
  return shape.shift === 0 ? shape : shapeOf(shape.type, shape.bits, shape.host);
}

export function describe(shapes: readonly Shape[]): string {
  return shapes.map(({ type, bits }) => (type.bits ? type.name : `${type.name} of ${bits} bits`)).join(' . ');
}

export class Emitter {
  /** The instructions of each finished statement. */
  readonly steps: InstructionDraft[][] = [];
  /** The instructions of the statement that is being compiled. */
  code: InstructionDraft[] = [];

  emit<Name extends InstructionName>(name: Name, data: DataInput<Name>): void {
    this.code.push({ name, data } as InstructionDraft);
  }

  endStatement(): void {
    if (this.code.length > 0) this.steps.push(this.code);
    this.code = [];
  }

  /** The register at a slot, which must have room for `size` bytes. */
  register(slot: number, size: number): number {
    if (slot + words(size) > NFT_REG32.COUNT)
      throw badInput("the values take more than the kernel's 64 bytes of registers");
    return register(slot);
  }

  loadSelector({ shape, load, masked }: CompiledSelector, slot: number): Shape {
    (load.data as Fields).dreg = this.register(slot, shape.size);
    this.code.push(load);
    if (masked) this.mask(shape, slot, ones(shape.bits) << BigInt(shape.shift), 0n);
    return shape;
  }

  /** Emits `(value & mask) ^ xor`. With `fold`, it becomes one with such an instruction just before. */
  mask({ size, host }: Shape, slot: number, mask: bigint, xor: bigint, fold = false): void {
    const last = this.code[this.code.length - 1];
    if (fold && last.name === 'bitwise' && last.data.mask !== undefined && last.data.len === size) {
      xor ^= fromHex(last.data.xor as string, host) & mask;
      mask &= fromHex(last.data.mask, host);
      this.code.pop();
    }
    const at = register(slot);
    this.emit('bitwise', { sreg: at, dreg: at, len: size, mask: toHex(mask, size, host), xor: toHex(xor, size, host) });
  }

  /** Puts a loaded value into host or network order. */
  reorder(shape: Shape, slot: number, host: boolean): Shape {
    const { size, type, bits, shift } = shape;
    if (shape.host === host || size === 1 || type.notation === 'string') return shape;
    if (size !== 2 && size !== 4 && size !== 8)
      throw badInput(`the byte order of ${describe([shape])} cannot be changed`);
    const at = register(slot);
    this.emit('byteorder', { sreg: at, dreg: at, op: host ? NFT_BYTEORDER.NTOH : NFT_BYTEORDER.HTON, len: size, size });
    return shapeOf(type, bits, host, shift);
  }

  protected shift(shape: Shape, slot: number, op: number, count: number): Shape {
    if (shape.size > 4) throw badInput('only values of up to 32 bits can be shifted');
    const result = this.reorder(shape, slot, true);
    const at = register(slot);
    this.emit('bitwise', { sreg: at, dreg: at, len: shape.size, op, data: toHex(count, 4, true) });
    return result;
  }

  /** Moves a bit field to the low end of its bytes. */
  lower(shape: Shape, slot: number): Shape {
    if (shape.shift === 0) return shape;
    const result = unshifted(shape);
    if (result.size < shape.size && !LITTLE) this.shift(shape, slot, NFT_BITWISE.LSHIFT, 8 - shape.shift);
    else {
      const shifted = this.shift(shape, slot, NFT_BITWISE.RSHIFT, shape.shift);
      if (result.size > 1) this.reorder(shifted, slot, false);
    }
    return result;
  }

  immediate(value: Numeral, shape: Shape, slot: number): Shape {
    this.emit('immediate', { dreg: this.register(slot, shape.size), data: toHex(value, shape.size, shape.host) });
    return shape;
  }

  compare(op: number, value: Numeral, { size, host }: Shape): void {
    this.emit('cmp', { sreg: register(0), op, data: toHex(value, size, host) });
  }
}
