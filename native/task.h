// Work that takes several blocking system calls, and may leave its thread in another namespace.
#pragma once

#include <napi.h>

#include <functional>
#include <string>

namespace nlkit {

// Gives `result`, or if that is negative ends the task with errno.
int Check(const char* syscall, int result);

// The bytes of a Buffer, as a C string. Only the last may be a NUL.
std::string StringOf(Napi::Value value);

// Runs `work` on a thread that then ends, and calls `done` on the loop. Gives a function for use from then on, which
// returns what `work` returned or throws its failure.
Napi::Value StartTask(std::function<int()> work, Napi::Value done);

}  // namespace nlkit
