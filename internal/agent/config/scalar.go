package config

import (
	"encoding"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// ASN is an AS number, written plain (4200000000) or dotted (64086.59904).
type ASN uint32

// UnmarshalText reads what evpn.ParseASN reads.
func (a *ASN) UnmarshalText(text []byte) error {
	return parseInto((*uint32)(a), evpn.ParseASN, string(text))
}

func isScalar(t reflect.Type) bool {
	return t.Kind() != reflect.Struct && t.Kind() != reflect.Slice || t == reflect.TypeFor[fec.NodeID]() ||
		reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// setScalar parses text into v. The field's tag may hold `min` and `max` for a
// number or duration, `oneof` for a keyword, and the default `port` of an
// endpoint.
func setScalar(v reflect.Value, tag reflect.StructTag, text string) error {
	text = strings.TrimSpace(text)
	if err := input.CheckValue(text); err != nil {
		return err
	}
	if err := parseScalar(v, tag, text); err != nil {
		return err
	}
	return checkRange(v, tag, text)
}

func parseScalar(v reflect.Value, tag reflect.StructTag, text string) error {
	switch target := v.Addr().Interface().(type) {
	case *netip.Addr:
		return parseInto(target, parseAddr, text)
	case *netip.Prefix:
		return parseInto(target, parsePrefix, text)
	case *netip.AddrPort:
		return parseInto(target, func(s string) (netip.AddrPort, error) { return parseEndpoint(s, tag.Get("port")) }, text)
	case *evpn.Label:
		return parseInto(target, evpn.ParseLabel, text)
	case *message.Family:
		return parseInto(target, parseFamily, text)
	case *fec.Protocol:
		return parseInto(target, fec.ParseProtocol, text)
	case *fec.NodeID:
		return parseInto(target, fec.ParseNodeID, text)
	case *bool:
		return parseInto(target, parseBool, text)
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	}
	if v.Kind() != reflect.String {
		return setNumber(v, text)
	}
	if choices := strings.Fields(tag.Get("oneof")); len(choices) > 0 {
		keyword := strings.ReplaceAll(strings.ToLower(text), "_", "-")
		if !slices.Contains(choices, keyword) {
			return fmt.Errorf("%.40q is not one of %s", text, strings.Join(choices, ", "))
		}
		text = keyword
	}
	v.SetString(text)
	return nil
}

func parseInto[T any](target *T, parse func(string) (T, error), text string) error {
	value, err := parse(text)
	if err == nil {
		*target = value
	}
	return err
}

// setNumber reads a leading zero as decimal, where YAML 1.1 would read octal.
func setNumber(v reflect.Value, text string) error {
	digits, base := strings.ReplaceAll(strings.ToLower(text), "_", ""), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	bits := v.Type().Bits()
	if v.CanInt() {
		bits = 31
	}
	n, err := strconv.ParseUint(digits, base, bits)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return fmt.Errorf("%.40s is too large: at most %d", text, n)
	case err != nil:
		return fmt.Errorf("%.40q is not a whole number of 0 or more", text)
	}
	v.Set(reflect.ValueOf(n).Convert(v.Type()))
	return nil
}

func checkRange(v reflect.Value, tag reflect.StructTag, text string) error {
	number := func(v reflect.Value) int64 { return v.Convert(reflect.TypeFor[int64]()).Int() }
	bound := func(text string) int64 {
		b := reflect.New(v.Type()).Elem()
		if err := parseScalar(b, "", text); err != nil {
			panic("config: bad bound in a struct tag: " + err.Error())
		}
		return number(b)
	}
	if least, ok := tag.Lookup("min"); ok && number(v) < bound(least) {
		return fmt.Errorf("%.40s is too small: at least %s", text, least)
	}
	if most, ok := tag.Lookup("max"); ok && number(v) > bound(most) {
		return fmt.Errorf("%.40s is too large: at most %s", text, most)
	}
	return nil
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither true nor false", s)
}

func parseAddr(s string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(s)
	if err != nil {
		return addr, fmt.Errorf("%.60q is not an IP address", s)
	}
	return addr.Unmap(), nil
}

// parsePrefix takes a bare address for a host prefix, and clears host bits.
func parsePrefix(s string) (netip.Prefix, error) {
	if addr, err := parseAddr(s); err == nil && addr.Zone() == "" {
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	addr, length, _ := strings.Cut(s, "/")
	prefix, err := netip.ParsePrefix(strings.TrimSpace(addr) + "/" + strings.TrimSpace(length))
	if err != nil {
		return prefix, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24, nor an address", s)
	}
	if prefix = prefix.Masked(); prefix.Addr().Is4In6() {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
	}
	return prefix, nil
}

// parseEndpoint reads ADDRESS:PORT, ADDRESS, localhost:PORT, or :PORT for all
// addresses.
func parseEndpoint(s, defaultPort string) (netip.AddrPort, error) {
	text := strings.Replace(strings.ToLower(s), "localhost", "127.0.0.1", 1)
	for _, form := range []string{text, text + ":" + defaultPort, "[" + text + "]:" + defaultPort, "[::]" + text} {
		if endpoint, err := netip.ParseAddrPort(form); err == nil {
			return netip.AddrPortFrom(endpoint.Addr().Unmap(), endpoint.Port()), nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf("%.60q is not an address and port such as 127.0.0.1:%s or [::1]:%[2]s", s, defaultPort)
}
