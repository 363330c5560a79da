"""What plcpy 1.0 pickled, by protocol. test_value_classes.py says what the values are."""

PICKLES = [
    # protocol 0
    b"(lp0\nccopy_reg\n_reconstructor\np1\n(cplcpy.types.json\nJson\np2\nc__builtin__\nobject\n"
    b"p3\nNtp4\nRp5\n(N(dp6\nVdumps\np7\nNsVobj\np8\n(dp9\nVa\np10\n(lp11\nI1\nasstp12\nbag1\n("
    b"cplcpy.types.json\nJsonb\np13\ng3\nNtp14\nRp15\n(N(dp16\ng7\nc__builtin__\nrepr\np17\nsg8"
    b"\n(lp18\nI2\nastp19\nbacplcpy.types.json\nJsonFloat\np20\n(V0.10000000000000000001\np21\n"
    b"tp22\nRp23\nacplcpy.types.multirange\nMultirange\np24\n((lp25\ncplcpy.types.range\nRange"
    b"\np26\n(I1\nI2\nV[)\np27\nI00\ntp28\nRp29\nag26\n(NNV\np30\nI01\ntp31\nRp32\natp33\nRp34"
    b"\nacplcpy.types.multirange\nInt4Multirange\np35\n((lp36\ncplcpy.types.range\nInt4Range\np"
    b"37\n(I3\nNV[)\np38\nI00\ntp39\nRp40\natp41\nRp42\nacplcpy.types.multirange\nDateMultirang"
    b"e\np43\n((lp44\ntp45\nRp46\nag1\n(cplcpy.types._registry\nTypeInfo\np47\ng3\nNtp48\nRp49"
    b"\n(dp50\nVname\np51\nVint4\np52\nsVoid\np53\nI23\nsVarray_oid\np54\nI1007\nsVregtype\np55"
    b"\nVinteger\np56\nsVdelimiter\np57\nV,\np58\nsbag1\n(cplcpy.types.enum\nEnumInfo\np59\ng3"
    b"\nNtp60\nRp61\n(dp62\ng51\nVmood\np63\nsg53\nI7\nsg54\nI8\nsg55\ng63\nsg57\ng58\nsVlabels"
    b"\np64\n(lp65\nVok\np66\nasVenum\np67\nNsba.",
    # protocol 1
    b"]q\x00(ccopy_reg\n_reconstructor\nq\x01(cplcpy.types.json\nJson\nq\x02c__builtin__\nobjec"
    b"t\nq\x03Ntq\x04Rq\x05(N}q\x06(X\x05\x00\x00\x00dumpsq\x07NX\x03\x00\x00\x00objq\x08}q\tX"
    b"\x01\x00\x00\x00aq\n]q\x0bK\x01asutq\x0cbh\x01(cplcpy.types.json\nJsonb\nq\rh\x03Ntq\x0eR"
    b"q\x0f(N}q\x10(h\x07c__builtin__\nrepr\nq\x11h\x08]q\x12K\x02autq\x13bcplcpy.types.json\nJ"
    b"sonFloat\nq\x14(X\x16\x00\x00\x000.10000000000000000001q\x15tq\x16Rq\x17cplcpy.types.mult"
    b"irange\nMultirange\nq\x18(]q\x19(cplcpy.types.range\nRange\nq\x1a(K\x01K\x02X\x02\x00\x00"
    b'\x00[)q\x1bI00\ntq\x1cRq\x1dh\x1a(NNX\x00\x00\x00\x00q\x1eI01\ntq\x1fRq etq!Rq"cplcpy.typ'
    b"es.multirange\nInt4Multirange\nq#(]q$cplcpy.types.range\nInt4Range\nq%(K\x03NX\x02\x00"
    b"\x00\x00[)q&I00\ntq'Rq(atq)Rq*cplcpy.types.multirange\nDateMultirange\nq+(]q,tq-Rq.h\x01("
    b"cplcpy.types._registry\nTypeInfo\nq/h\x03Ntq0Rq1}q2(X\x04\x00\x00\x00nameq3X\x04\x00\x00"
    b"\x00int4q4X\x03\x00\x00\x00oidq5K\x17X\t\x00\x00\x00array_oidq6M\xef\x03X\x07\x00\x00\x00"
    b"regtypeq7X\x07\x00\x00\x00integerq8X\t\x00\x00\x00delimiterq9X\x01\x00\x00\x00,q:ubh\x01("
    b"cplcpy.types.enum\nEnumInfo\nq;h\x03Ntq<Rq=}q>(h3X\x04\x00\x00\x00moodq?h5K\x07h6K\x08h7h"
    b"?h9h:X\x06\x00\x00\x00labelsq@]qAX\x02\x00\x00\x00okqBaX\x04\x00\x00\x00enumqCNube.",
    # protocol 2
    b"\x80\x02]q\x00(cplcpy.types.json\nJson\nq\x01)\x81q\x02N}q\x03(X\x05\x00\x00\x00dumpsq"
    b"\x04NX\x03\x00\x00\x00objq\x05}q\x06X\x01\x00\x00\x00aq\x07]q\x08K\x01asu\x86q\tbcplcpy.t"
    b"ypes.json\nJsonb\nq\n)\x81q\x0bN}q\x0c(h\x04c__builtin__\nrepr\nq\rh\x05]q\x0eK\x02au\x86"
    b"q\x0fbcplcpy.types.json\nJsonFloat\nq\x10X\x16\x00\x00\x000.10000000000000000001q\x11\x85"
    b"q\x12Rq\x13cplcpy.types.multirange\nMultirange\nq\x14]q\x15(cplcpy.types.range\nRange\nq"
    b"\x16(K\x01K\x02X\x02\x00\x00\x00[)q\x17\x89tq\x18Rq\x19h\x16(NNX\x00\x00\x00\x00q\x1a\x88"
    b"tq\x1bRq\x1ce\x85q\x1dRq\x1ecplcpy.types.multirange\nInt4Multirange\nq\x1f]q cplcpy.types"
    b'.range\nInt4Range\nq!(K\x03NX\x02\x00\x00\x00[)q"\x89tq#Rq$a\x85q%Rq&cplcpy.types.multira'
    b"nge\nDateMultirange\nq']q(\x85q)Rq*cplcpy.types._registry\nTypeInfo\nq+)\x81q,}q-(X\x04"
    b"\x00\x00\x00nameq.X\x04\x00\x00\x00int4q/X\x03\x00\x00\x00oidq0K\x17X\t\x00\x00\x00array_"
    b"oidq1M\xef\x03X\x07\x00\x00\x00regtypeq2X\x07\x00\x00\x00integerq3X\t\x00\x00\x00delimite"
    b"rq4X\x01\x00\x00\x00,q5ubcplcpy.types.enum\nEnumInfo\nq6)\x81q7}q8(h.X\x04\x00\x00\x00moo"
    b"dq9h0K\x07h1K\x08h2h9h4h5X\x06\x00\x00\x00labelsq:]q;X\x02\x00\x00\x00okq<aX\x04\x00\x00"
    b"\x00enumq=Nube.",
    # protocol 3
    b"\x80\x03]q\x00(cplcpy.types.json\nJson\nq\x01)\x81q\x02N}q\x03(X\x05\x00\x00\x00dumpsq"
    b"\x04NX\x03\x00\x00\x00objq\x05}q\x06X\x01\x00\x00\x00aq\x07]q\x08K\x01asu\x86q\tbcplcpy.t"
    b"ypes.json\nJsonb\nq\n)\x81q\x0bN}q\x0c(h\x04cbuiltins\nrepr\nq\rh\x05]q\x0eK\x02au\x86q"
    b"\x0fbcplcpy.types.json\nJsonFloat\nq\x10X\x16\x00\x00\x000.10000000000000000001q\x11\x85q"
    b"\x12Rq\x13cplcpy.types.multirange\nMultirange\nq\x14]q\x15(cplcpy.types.range\nRange\nq"
    b"\x16(K\x01K\x02X\x02\x00\x00\x00[)q\x17\x89tq\x18Rq\x19h\x16(NNX\x00\x00\x00\x00q\x1a\x88"
    b"tq\x1bRq\x1ce\x85q\x1dRq\x1ecplcpy.types.multirange\nInt4Multirange\nq\x1f]q cplcpy.types"
    b'.range\nInt4Range\nq!(K\x03NX\x02\x00\x00\x00[)q"\x89tq#Rq$a\x85q%Rq&cplcpy.types.multira'
    b"nge\nDateMultirange\nq']q(\x85q)Rq*cplcpy.types._registry\nTypeInfo\nq+)\x81q,}q-(X\x04"
    b"\x00\x00\x00nameq.X\x04\x00\x00\x00int4q/X\x03\x00\x00\x00oidq0K\x17X\t\x00\x00\x00array_"
    b"oidq1M\xef\x03X\x07\x00\x00\x00regtypeq2X\x07\x00\x00\x00integerq3X\t\x00\x00\x00delimite"
    b"rq4X\x01\x00\x00\x00,q5ubcplcpy.types.enum\nEnumInfo\nq6)\x81q7}q8(h.X\x04\x00\x00\x00moo"
    b"dq9h0K\x07h1K\x08h2h9h4h5X\x06\x00\x00\x00labelsq:]q;X\x02\x00\x00\x00okq<aX\x04\x00\x00"
    b"\x00enumq=Nube.",
    # protocol 4
    b"\x80\x04\x957\x02\x00\x00\x00\x00\x00\x00]\x94(\x8c\x10plcpy.types.json\x94\x8c\x04Json"
    b"\x94\x93\x94)\x81\x94N}\x94(\x8c\x05dumps\x94N\x8c\x03obj\x94}\x94\x8c\x01a\x94]\x94K\x01"
    b"asu\x86\x94bh\x01\x8c\x05Jsonb\x94\x93\x94)\x81\x94N}\x94(h\x06\x8c\x08builtins\x94\x8c"
    b"\x04repr\x94\x93\x94h\x07]\x94K\x02au\x86\x94bh\x01\x8c\tJsonFloat\x94\x93\x94\x8c\x160.1"
    b"0000000000000000001\x94\x85\x94R\x94\x8c\x16plcpy.types.multirange\x94\x8c\nMultirange"
    b"\x94\x93\x94]\x94(\x8c\x11plcpy.types.range\x94\x8c\x05Range\x94\x93\x94(K\x01K\x02\x8c"
    b"\x02[)\x94\x89t\x94R\x94h (NN\x8c\x00\x94\x88t\x94R\x94e\x85\x94R\x94h\x1a\x8c\x0eInt4Mul"
    b"tirange\x94\x93\x94]\x94h\x1e\x8c\tInt4Range\x94\x93\x94(K\x03N\x8c\x02[)\x94\x89t\x94R"
    b"\x94a\x85\x94R\x94h\x1a\x8c\x0eDateMultirange\x94\x93\x94]\x94\x85\x94R\x94\x8c\x15plcpy."
    b"types._registry\x94\x8c\x08TypeInfo\x94\x93\x94)\x81\x94}\x94(\x8c\x04name\x94\x8c\x04int"
    b"4\x94\x8c\x03oid\x94K\x17\x8c\tarray_oid\x94M\xef\x03\x8c\x07regtype\x94\x8c\x07integer"
    b"\x94\x8c\tdelimiter\x94\x8c\x01,\x94ub\x8c\x10plcpy.types.enum\x94\x8c\x08EnumInfo\x94"
    b"\x93\x94)\x81\x94}\x94(h=\x8c\x04mood\x94h?K\x07h@K\x08hAhJhChD\x8c\x06labels\x94]\x94"
    b"\x8c\x02ok\x94a\x8c\x04enum\x94Nube.",
    # protocol 5
    b"\x80\x05\x957\x02\x00\x00\x00\x00\x00\x00]\x94(\x8c\x10plcpy.types.json\x94\x8c\x04Json"
    b"\x94\x93\x94)\x81\x94N}\x94(\x8c\x05dumps\x94N\x8c\x03obj\x94}\x94\x8c\x01a\x94]\x94K\x01"
    b"asu\x86\x94bh\x01\x8c\x05Jsonb\x94\x93\x94)\x81\x94N}\x94(h\x06\x8c\x08builtins\x94\x8c"
    b"\x04repr\x94\x93\x94h\x07]\x94K\x02au\x86\x94bh\x01\x8c\tJsonFloat\x94\x93\x94\x8c\x160.1"
    b"0000000000000000001\x94\x85\x94R\x94\x8c\x16plcpy.types.multirange\x94\x8c\nMultirange"
    b"\x94\x93\x94]\x94(\x8c\x11plcpy.types.range\x94\x8c\x05Range\x94\x93\x94(K\x01K\x02\x8c"
    b"\x02[)\x94\x89t\x94R\x94h (NN\x8c\x00\x94\x88t\x94R\x94e\x85\x94R\x94h\x1a\x8c\x0eInt4Mul"
    b"tirange\x94\x93\x94]\x94h\x1e\x8c\tInt4Range\x94\x93\x94(K\x03N\x8c\x02[)\x94\x89t\x94R"
    b"\x94a\x85\x94R\x94h\x1a\x8c\x0eDateMultirange\x94\x93\x94]\x94\x85\x94R\x94\x8c\x15plcpy."
    b"types._registry\x94\x8c\x08TypeInfo\x94\x93\x94)\x81\x94}\x94(\x8c\x04name\x94\x8c\x04int"
    b"4\x94\x8c\x03oid\x94K\x17\x8c\tarray_oid\x94M\xef\x03\x8c\x07regtype\x94\x8c\x07integer"
    b"\x94\x8c\tdelimiter\x94\x8c\x01,\x94ub\x8c\x10plcpy.types.enum\x94\x8c\x08EnumInfo\x94"
    b"\x93\x94)\x81\x94}\x94(h=\x8c\x04mood\x94h?K\x07h@K\x08hAhJhChD\x8c\x06labels\x94]\x94"
    b"\x8c\x02ok\x94a\x8c\x04enum\x94Nube.",
]
