//go:build cgo && !race

//go:debug netdns=go

package main

// Where a C compiler is installed, Go links package net against the C library.
// This keeps such a build static. Names are resolved in Go, so the C resolver,
// which loads shared libraries, is replaced by functions that are never called.

/*
#cgo LDFLAGS: -static
#include <netdb.h>

int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints, struct addrinfo **found) { return EAI_FAIL; }
void freeaddrinfo(struct addrinfo *found) {}
*/
import "C"
