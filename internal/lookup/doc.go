// Package lookup is the side view of another PE (draft-saum-evpn-lsp-ping-extension
// section 4.2): all routes that it holds for a target and which of them its kernel
// uses, or its EVIs. A [Client] asks by echo alone, page by page; [Tables] answer.
package lookup
