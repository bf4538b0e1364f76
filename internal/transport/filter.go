package transport

import (
	"encoding/binary"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/echo"
)

// linkHeader is SKF_LL_OFF, the offset at which a filter finds the link header.
const linkHeader = 1<<32 - 0x200000

// mark names a place in a filter.
type mark uint8

const (
	next mark = iota
	network
	bottomOfStack
	afterACH
	ipv4Header
	ipv6Header
	ipv6Length
	udpHeader
	vxlanHeader
	gpeIPv4
	gpeIPv6
	accept
	drop
	marks
)

// requestFilter runs on every packet that the PE routes or takes in, so TCP leaves
// it after a few tests. X holds the offset of the header at hand, and M[0] is zero
// if the IP destination is a loopback one.
func requestFilter(port uint16) ([]bpf.RawInstruction, error) {
	var p program
	p.add(bpf.LoadExtension{Num: bpf.ExtType})
	// A probe's frame counts as multicast or, once a bridge has mapped its VNI to a VLAN, as another host's.
	p.equal(unix.PACKET_HOST, network, next)
	p.probeMAC(func(offset uint32, size int) bpf.Instruction {
		return bpf.LoadAbsolute{Off: linkHeader + offset, Size: size}
	}, network)

	p.at(network, bpf.LoadConstant{Dst: bpf.RegX}, bpf.LoadExtension{Num: bpf.ExtProto})
	p.equal(unix.ETH_P_IP, ipv4Header, next)
	p.equal(unix.ETH_P_IPV6, ipv6Header, next)
	p.equal(unix.ETH_P_MPLS_UC, next, drop)
	p.skipLabels()
	p.skipIP()

	p.at(udpHeader, bpf.LoadScratch{Dst: bpf.RegA})
	p.equal(0, next, vxlanHeader)
	p.add(bpf.LoadIndirect{Off: 2, Size: 2})
	p.equal(uint32(port), accept, vxlanHeader)

	// A tunnel may use any port, so the inner destination tells a probe: its MAC in
	// VXLAN and in Geneve without options, and its loopback address in VXLAN-GPE.
	p.at(vxlanHeader, bpf.LoadIndirect{Off: 8, Size: 4})
	p.equal(0x0c000001, gpeIPv4, next)
	p.equal(0x0c000002, gpeIPv6, next)
	p.probeMAC(func(offset uint32, size int) bpf.Instruction {
		return bpf.LoadIndirect{Off: 16 + offset, Size: size}
	}, accept)

	p.at(gpeIPv4, bpf.LoadIndirect{Off: 16 + 16, Size: 1})
	p.equal(127, accept, drop)
	p.at(gpeIPv6, bpf.LoadIndirect{Off: 16 + 24, Size: 4})
	p.equal(0, accept, drop)

	p.at(accept, bpf.RetConstant{Val: MaxPacket})
	p.at(drop, bpf.RetConstant{})
	return p.assemble()
}

func (p *program) probeMAC(load func(offset uint32, size int) bpf.Instruction, yes mark) {
	mac := echo.ProbeMAC
	p.add(load(0, 4))
	p.equal(binary.BigEndian.Uint32(mac[:]), next, drop)
	p.add(load(4, 2))
	p.equal(uint32(binary.BigEndian.Uint16(mac[4:])), yes, drop)
}

func (p *program) skipLabels() {
	for i := range uint32(echo.MaxLabels) {
		p.add(bpf.LoadConstant{Dst: bpf.RegX, Val: 4*i + 4}, bpf.LoadAbsolute{Off: 4*i + 2, Size: 1})
		p.test(bpf.JumpBitsSet, 1, bottomOfStack, next)
	}
	p.add(bpf.RetConstant{})

	p.at(bottomOfStack, bpf.LoadIndirect{Size: 1})
	p.equal(0x10, next, afterACH)
	p.add(bpf.LoadConstant{Dst: bpf.RegA, Val: 4})
	p.advance()
	p.at(afterACH, bpf.LoadIndirect{Size: 1}, bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 4})
	p.equal(6, ipv6Header, next)
	p.equal(4, ipv4Header, drop)
}

func (p *program) skipIP() {
	p.at(ipv4Header, bpf.LoadIndirect{Off: 9, Size: 1})
	p.equal(unix.IPPROTO_UDP, next, drop)
	p.add(bpf.LoadIndirect{Off: 16, Size: 1}, bpf.ALUOpConstant{Op: bpf.ALUOpXor, Val: 127}, bpf.StoreScratch{Src: bpf.RegA},
		bpf.LoadIndirect{Size: 1}, bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: 15}, bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 2})
	p.advance()
	p.equal(0, udpHeader, udpHeader)

	// Router Alert takes a hop-by-hop header of 8 octets.
	p.at(ipv6Header, bpf.LoadIndirect{Off: 24, Size: 4}, bpf.StoreScratch{Src: bpf.RegA}, bpf.LoadIndirect{Off: 6, Size: 1})
	p.equal(unix.IPPROTO_UDP, ipv6Length, next)
	p.equal(unix.IPPROTO_HOPOPTS, next, drop)
	p.add(bpf.LoadConstant{Dst: bpf.RegA, Val: 8})
	p.advance()
	p.at(ipv6Length, bpf.LoadConstant{Dst: bpf.RegA, Val: 40})
	p.advance()
}

// program is a classic BPF program whose jumps go forward to marks.
type program struct {
	code   []bpf.Instruction
	jumps  []jump
	places [marks]int
}

type jump struct {
	index   int
	test    bpf.JumpTest
	value   uint32
	yes, no mark
}

func (p *program) add(code ...bpf.Instruction) { p.code = append(p.code, code...) }

func (p *program) at(m mark, code ...bpf.Instruction) {
	p.places[m] = len(p.code)
	p.add(code...)
}

// advance moves X on by A.
func (p *program) advance() { p.add(bpf.ALUOpX{Op: bpf.ALUOpAdd}, bpf.TAX{}) }

func (p *program) equal(value uint32, yes, no mark) { p.test(bpf.JumpEqual, value, yes, no) }

func (p *program) test(test bpf.JumpTest, value uint32, yes, no mark) {
	p.jumps = append(p.jumps, jump{len(p.code), test, value, yes, no})
	p.add(nil)
}

func (p *program) assemble() ([]bpf.RawInstruction, error) {
	for _, j := range p.jumps {
		p.places[next] = j.index + 1
		skip := func(m mark) uint8 { return uint8(p.places[m] - j.index - 1) }
		p.code[j.index] = bpf.JumpIf{Cond: j.test, Val: j.value, SkipTrue: skip(j.yes), SkipFalse: skip(j.no)}
	}
	return bpf.Assemble(p.code)
}
