package tracer

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// A Reason is why a tracer does not do what it is asked.
type Reason string

const (
	// NotRunning: no tracer serves this network namespace.
	NotRunning Reason = "not-running"
	// Missing: the kernel lacks a feature, or the tracer a privilege.
	Missing Reason = "missing"
	// Busy: MaxSessions are open.
	Busy Reason = "busy"
	// InUse: a tenant's connection has the flow's ports, and a made packet could disturb it.
	InUse Reason = "in-use"
	// Failed is anything else.
	Failed Reason = "failed"
)

// Error is a tracer's refusal. Every error of a [Client] is one.
type Error struct {
	Reason  Reason `json:"reason"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// AsError returns the refusal that err is, or a failure with its text.
func AsError(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok || err == nil {
		return refusal
	}
	return &Error{Reason: Failed, Message: err.Error()}
}

// A feature is something that a kernel may be built without.
type feature string

const (
	featureNftables     feature = "nftables (nf_tables)"
	featureOwnedTables  feature = "nftables (nf_tables) with tables that have an owner (Linux 5.12)"
	featureBridgeFamily feature = "the bridge family of nftables (CONFIG_NF_TABLES_BRIDGE)"
	featureInetFamily   feature = "the inet family of nftables (CONFIG_NF_TABLES_INET) with rules that change a packet"
	featureNetdevFamily feature = "the netdev family of nftables with its egress hook (CONFIG_NETFILTER_EGRESS, Linux 5.16)"
	featureLimit        feature = "nft_limit for --live"
	featureTap          feature = "tap devices (tun)"
	featureIngressQdisc feature = "the ingress qdisc (sch_ingress)"
	featureRedirect     feature = "the tc filter u32 and the action mirred (cls_u32, act_mirred)"
)

func missing(needed feature, err error) error {
	// A batch fails once for each of its messages.
	cause, _, _ := strings.Cut(err.Error(), "\n")
	if errors.Is(err, os.ErrPermission) {
		return &Error{Reason: Missing, Message: fmt.Sprintf("the tracer needs CAP_NET_ADMIN, and leave to use %s: %s", needed, cause)}
	}
	return &Error{Reason: Missing, Message: fmt.Sprintf("the kernel lacks %s: %s", needed, cause)}
}
