#include "go_asm.h"
#include "textflag.h"

// FETCH asks for the eight slots from the home of the hash at an address.
#define FETCH(hash) \
	MOVL       hash, AX;     \
	ANDL       DX, AX;       \
	PREFETCHT0 (SI)(AX*4);   \
	PREFETCHT0 28(SI)(AX*4)

// ENDS sets each of four slots in a register to all ones if it is free or has the tag in X0. It uses X3.
#define ENDS(slots) \
	MOVO    slots, X3; \
	PAND    X5, X3;    \
	PCMPEQL X0, X3;    \
	PCMPEQL X4, slots; \
	POR     X3, slots

// This needs only SSE2, which every amd64 has.
TEXT ·locate(SB), NOSPLIT, $0-72
	MOVQ   b+0(FP), DI
	MOVQ   count+8(FP), CX
	MOVQ   slots_base+16(FP), SI
	MOVQ   slots_len+24(FP), DX
	MOVQ   cells_base+40(FP), R8
	MOVQ   width+64(FP), R9
	LEAQ   -8(DX), R10           // the last slot that has seven after it
	DECQ   DX                    // the mask
	PXOR   X4, X4
	MOVL   DX, AX
	NOTL   AX
	MOVQ   AX, X5
	PSHUFD $0, X5, X5            // the tags' bits, four times

	// The slots of the first keys are fetched before any is read.
	MOVQ    $const_ahead, R11
	CMPQ    CX, R11
	CMOVQLT CX, R11
	XORQ    BX, BX

first:
	FETCH(Batch_hashes(DI)(BX*8))
	INCQ BX
	CMPQ BX, R11
	JLT  first
	XORQ BX, BX
	JMP  test

key:
	FETCH((Batch_hashes+8*const_ahead)(DI)(BX*8))
	MOVQ   Batch_hashes(DI)(BX*8), AX
	MOVQ   AX, X0
	PSHUFD $0x55, X0, X0
	PAND   X5, X0                // the tag, four times

eight:
	ANDL     DX, AX
	CMPL     AX, R10
	JHI      wraps
	MOVOU    (SI)(AX*4), X1
	MOVOU    16(SI)(AX*4), X2
	ENDS(X1)
	ENDS(X2)
	PACKSSLW X2, X1
	PMOVMSKB X1, R11             // two bits for each slot
	ADDL     $8, AX
	TESTL    R11, R11
	JEQ      eight
	BSFL     R11, R11
	SHRL     $1, R11
	LEAL     -8(AX)(R11*1), AX

found:
	MOVL       AX, Batch_stops(DI)(BX*4)
	MOVL       (SI)(AX*4), AX
	ANDL       DX, AX
	LEAL       -1(AX), R11
	MOVL       R11, Batch_rows(DI)(BX*4)
	IMULQ      R9, AX            // the end of the row, or the start of the table if there is none
	PREFETCHT0 -1(R8)(AX*4)
	SUBQ       R9, AX
	PREFETCHT0 (R8)(AX*4)
	INCQ       BX

test:
	CMPQ BX, CX
	JLT  key
	RET

// The last few slots are tested one by one.
wraps:
	MOVL  (SI)(AX*4), R11
	TESTL R11, R11
	JEQ   found
	XORL  (Batch_hashes+4)(DI)(BX*8), R11
	CMPL  R11, DX
	JLS   found
	INCL  AX
	JMP   eight
