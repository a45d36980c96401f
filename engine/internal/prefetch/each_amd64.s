#include "textflag.h"

TEXT ·each(SB), NOSPLIT, $0-32
	MOVQ  base+0(FP), DI
	MOVQ  scale+8(FP), DX
	MOVQ  indexes+16(FP), SI
	MOVQ  count+24(FP), CX
	TESTQ CX, CX
	JEQ   done

next:
	MOVL       (SI), AX
	IMULQ      DX, AX
	PREFETCHT0 (DI)(AX*1)
	ADDQ       $4, SI
	DECQ       CX
	JNE        next

done:
	RET
