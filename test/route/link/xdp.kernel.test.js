'use strict';

const { spawnSync } = require('node:child_process');
const { compileC, ip, ipJson, run, skipUnless } = require('../../support');

// Loads a program that passes every packet, and runs a command with it as descriptor 9.
const loader = compileC(`
  #include <linux/bpf.h>
  #include <sys/syscall.h>
  #include <unistd.h>
  int main(int argc, char** argv) {
    struct bpf_insn code[] = {{.code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = XDP_PASS}, {.code = BPF_JMP | BPF_EXIT}};
    static union bpf_attr load;
    load.prog_type = BPF_PROG_TYPE_XDP;
    load.insn_cnt = 2;
    load.insns = (unsigned long)code;
    load.license = (unsigned long)"MIT";
    if (argc < 2 || dup2(syscall(SYS_bpf, BPF_PROG_LOAD, &load, sizeof load), 9) < 0) return 1;
    return execvp(argv[1], argv + 1);
  }`);

const mayLoad = spawnSync(loader, ['true']).status === 0;

skipUnless(mayLoad, 'loading an XDP program needs CAP_BPF').test.each([
  ['generic', 2],
  ['native', 1],
])('a %s XDP program is attached, listed and detached', async (mode, theirMode) => {
  const { Rtnetlink } = require('nlkit');
  ip(`link add ${mode} type veth`);
  const attach = `new (require('nlkit').Rtnetlink)().link.set('${mode}', { xdp: { fd: 9, mode: '${mode}' } })`;
  run(loader, [process.execPath, '-e', attach]);
  const { xdp } = ipJson(`link show ${mode}`)[0];
  expect(xdp.mode).toBe(theirMode);
  const client = new Rtnetlink();
  expect((await client.link.get(mode)).xdpPrograms).toEqual([{ mode, id: xdp.prog.id }]);
  await client.link.set(mode, { xdp: { fd: null, mode } });
  expect(await client.link.get(mode)).not.toHaveProperty('xdpPrograms');
  await client.close();
});
