// Checked access to JavaScript arguments, and errors going the other way.
#pragma once

#include <napi.h>

#include <cstdint>

namespace nlkit {

struct Bytes {
  uint8_t* data;
  size_t size;
};

// The memory of a Buffer, valid until JavaScript next runs.
Bytes BytesOf(Napi::Value value);

// The memory of a Buffer over a SharedArrayBuffer. That cannot be detached, so a reference keeps it valid.
Bytes SharedBytesOf(Napi::Value value);

uint32_t Uint32Of(Napi::Value value);
Napi::Function FunctionOf(Napi::Value value);

// An Error with `errno` (negative, as in Node) and `syscall`.
Napi::Error SystemError(Napi::Env env, const char* syscall, int error);

// Reports what a callback threw as an uncaught exception. Does nothing in an environment that is stopping.
void ReportPendingException(napi_env env);

}  // namespace nlkit
