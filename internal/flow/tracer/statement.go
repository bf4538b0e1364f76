package tracer

import (
	"encoding/binary"
	"slices"

	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// A statement is a part of a rule: a test or an action.
type statement []expr.Any

const register = unix.NFT_REG_1

var (
	accept = statement{&expr.Verdict{Kind: expr.VerdictAccept}}
	drop   = statement{&expr.Verdict{Kind: expr.VerdictDrop}}
	count  = statement{&expr.Counter{}}

	traceOn  = setTrace(1)
	traceOff = setTrace(0)
)

func join(parts ...statement) statement { return slices.Concat(parts...) }

func jump(to *chain) statement {
	return statement{&expr.Verdict{Kind: expr.VerdictJump, Chain: to.Name}}
}

func goTo(to *chain) statement {
	return statement{&expr.Verdict{Kind: expr.VerdictGoto, Chain: to.Name}}
}

func setTrace(value byte) statement {
	return statement{
		&expr.Immediate{Register: register, Data: []byte{value}},
		&expr.Meta{Key: expr.MetaKeyNFTRACE, SourceRegister: true, Register: register},
	}
}

func load(base expr.PayloadBase, offset, length int) expr.Any {
	return &expr.Payload{DestRegister: register, Base: base, Offset: uint32(offset), Len: uint32(length)}
}

func store(base expr.PayloadBase, offset, length int) expr.Any {
	return &expr.Payload{
		OperationType: expr.PayloadWrite, SourceRegister: register,
		Base: base, Offset: uint32(offset), Len: uint32(length),
	}
}

func mask(bits []byte) expr.Any {
	return &expr.Bitwise{
		SourceRegister: register, DestRegister: register,
		Len: uint32(len(bits)), Mask: bits, Xor: make([]byte, len(bits)),
	}
}

func equals(value []byte) expr.Any {
	return &expr.Cmp{Op: expr.CmpOpEq, Register: register, Data: value}
}

func differs(value []byte) expr.Any {
	return &expr.Cmp{Op: expr.CmpOpNeq, Register: register, Data: value}
}

func has(base expr.PayloadBase, offset int, value []byte) statement {
	return statement{load(base, offset, len(value)), equals(value)}
}

func write(base expr.PayloadBase, offset int, value []byte) statement {
	return statement{&expr.Immediate{Register: register, Data: value}, store(base, offset, len(value))}
}

func networkHas(offset int, value []byte) statement {
	return has(expr.PayloadBaseNetworkHeader, offset, value)
}

func networkLacks(offset int, value []byte) statement {
	return statement{load(expr.PayloadBaseNetworkHeader, offset, len(value)), differs(value)}
}

func metaIs(key expr.MetaKey, value []byte) statement {
	return statement{&expr.Meta{Key: key, Register: register}, equals(value)}
}

func leavesBy(device int) statement {
	return metaIs(expr.MetaKeyOIF, binary.NativeEndian.AppendUint32(nil, uint32(device)))
}
