package message

import (
	"fmt"
	"slices"
	"strings"
)

// Error codes of a NOTIFICATION.
const (
	CodeHeader       = 1
	CodeOpen         = 2
	CodeUpdate       = 3
	CodeHoldTimer    = 4
	CodeStateMachine = 5
	CodeCease        = 6
	CodeRouteRefresh = 7
	CodeSendHold     = 8 // RFC 9687
)

// Subcodes, named after their code.
const (
	OpenBadVersion           = 1
	OpenBadPeerAS            = 2
	OpenBadRouterID          = 3
	OpenUnsupportedParameter = 4
	OpenBadHoldTime          = 6

	UpdateMalformedAttributes = 1
	UpdateUnknownWellKnown    = 2
	UpdateOptionalAttribute   = 9
	UpdateInvalidNetwork      = 10

	CeaseShutdown      = 2
	CeaseDeconfigured  = 3
	CeaseReset         = 4
	CeaseRejected      = 5
	CeaseConfiguration = 6
	CeaseCollision     = 7
	CeaseResources     = 8
	CeaseHardReset     = 9

	subNotSynchronized = 1
	subBadLength       = 2
	subBadType         = 3
)

// maxFaultData bounds how much of a bad message is echoed to its sender.
const maxFaultData = 1024

// Notification is a NOTIFICATION message (RFC 4271 section 4.5), and the error
// that calls for one.
type Notification struct {
	Code, Subcode uint8
	Data          []byte
	Detail        string // says more to the local operator; it is not sent
}

// notificationTexts holds, for each code, its name and then those of its subcodes.
var notificationTexts = map[uint8][]string{
	CodeHeader: {"bad message header", "connection not synchronized", "bad message length", "bad message type"},
	CodeOpen: {
		"OPEN refused", "unsupported BGP version", "wrong AS number", "bad or duplicate router ID",
		"unsupported optional parameter", "authentication failed", "unacceptable hold time",
		"unsupported capability", 11: "role mismatch",
	},
	CodeUpdate: {
		"bad UPDATE", "malformed attribute list", "unknown well-known attribute", "missing well-known attribute",
		"wrong attribute flags", "wrong attribute length", "invalid ORIGIN", "AS loop", "invalid next hop",
		"malformed optional attribute", "invalid network field", "malformed AS_PATH",
	},
	CodeHoldTimer: {"hold timer expired"},
	CodeStateMachine: {
		"state machine error", "unexpected message in OpenSent", "unexpected message in OpenConfirm",
		"unexpected message in Established",
	},
	CodeCease: {
		"session closed", "prefix limit reached", "administrative shutdown", "peer removed from the configuration",
		"administrative reset", "connection rejected", "configuration changed", "connection collision",
		"out of resources", "hard reset", "BFD is down",
	},
	CodeRouteRefresh: {"bad ROUTE-REFRESH", "bad message length"},
	CodeSendHold:     {"send hold timer expired"},
}

// Error says in plain words what the notification means.
func (n *Notification) Error() string {
	var text strings.Builder
	if texts := notificationTexts[n.Code]; texts == nil {
		text.WriteString("unknown error")
	} else {
		text.WriteString(texts[0])
		if sub := int(n.Subcode); sub > 0 && sub < len(texts) && texts[sub] != "" {
			text.WriteString(": " + texts[sub])
		}
	}
	if farewell := n.farewell(); farewell != "" {
		fmt.Fprintf(&text, ": %q", farewell)
	}
	if n.Detail != "" {
		text.WriteString(": " + n.Detail)
	}
	fmt.Fprintf(&text, " (NOTIFICATION %d/%d)", n.Code, n.Subcode)
	return text.String()
}

// farewell returns the operator's shutdown communication (RFC 9003).
func (n *Notification) farewell() string {
	if n.Code != CodeCease || n.Subcode != CeaseShutdown && n.Subcode != CeaseReset {
		return ""
	}
	if len(n.Data) == 0 || int(n.Data[0]) >= len(n.Data) {
		return ""
	}
	return string(n.Data[1 : 1+int(n.Data[0])])
}

func (*Notification) messageType() uint8 { return typeNotification }

func (n *Notification) appendBody(b []byte, _ Options) ([]byte, error) {
	return append(append(b, n.Code, n.Subcode), n.Data...), nil
}

func fault(code, subcode uint8, format string, args ...any) *Notification {
	return &Notification{Code: code, Subcode: subcode, Detail: fmt.Sprintf(format, args...)}
}

func (n *Notification) with(data []byte) *Notification {
	n.Data = slices.Clone(data[:min(len(data), maxFaultData)])
	return n
}
