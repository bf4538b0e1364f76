package option

import (
	"encoding"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

type textual[T any] interface {
	*T
	encoding.TextUnmarshaler
}

func text[T any, P textual[T]](field P, value string) error {
	return field.UnmarshalText([]byte(value))
}

// orWildcard sets a field of an FEC, which * leaves a wildcard.
func orWildcard[T any](field **T, value string, set func(*T, string) error) error {
	if *field = nil; value == "*" {
		return nil
	}
	*field = new(T)
	return set(*field, value)
}

// Address reads an IP address, also in brackets or with a host's prefix length.
func Address(value string) (netip.Addr, error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(value), "["), "]")
	if prefix, err := netip.ParsePrefix(bare); err == nil && prefix.IsSingleIP() {
		return prefix.Addr(), nil
	}
	parsed, err := netip.ParseAddr(bare)
	if err != nil {
		return parsed, fmt.Errorf("%.64q is not an IP address", value)
	}
	return parsed, nil
}

func address(field *netip.Addr, value string) (err error) {
	*field, err = Address(value)
	return err
}

// tunnelAddress also takes the number as which some routers show an extended tunnel ID.
func tunnelAddress(field *netip.Addr, value string) error {
	var n uint32
	if number(&n, value) != nil {
		return address(field, value)
	}
	*field = netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)})
	return nil
}

// number reads decimal, or hexadecimal after 0x. A leading zero is no octal mark.
func number[T uint8 | uint16 | uint32](field *T, value string) error {
	digits, base := value, 10
	if hex, ok := strings.CutPrefix(strings.ToLower(value), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil || n > uint64(^T(0)) {
		return fmt.Errorf("%.40q is not a whole number from 0 to %d", value, ^T(0))
	}
	*field = T(n)
	return nil
}

// Zero would select the default in silence.
var errZero = errors.New("must be above 0")

func positive[T int | uint8](field *T, value string) error {
	n, err := strconv.ParseInt(value, 10, 32)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Errorf("%.40q is not a whole number", value)
	case n <= 0:
		return errZero
	case err != nil || int64(T(n)) != n:
		return fmt.Errorf("%.40s is too large", value)
	}
	*field = T(n)
	return nil
}

func duration(field *input.Duration, value string) error {
	if err := field.Set(value); err != nil || *field > 0 {
		return err
	}
	return errZero
}

func boolean(field *bool, value string) (err error) {
	if *field, err = strconv.ParseBool(strings.ToLower(value)); err != nil {
		return fmt.Errorf("%.40q is neither true nor false", value)
	}
	return nil
}
