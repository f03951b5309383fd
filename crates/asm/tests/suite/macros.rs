//! Macros, names for text, repeats, conditions and includes.

use simsoc_asm::Options;

use crate::{build, code, data, disassembled, image, refuses};

#[test]
fn mars_macros_take_arguments_in_any_punctuation() {
    let definition = ".macro bump (%r, %by)\naddi %r, %r, %by*2\n.end_macro\n";
    for call in
        ["bump($t0, -3)", "bump $t0, -3", "bump ($t0 -3)", "bump $t0 -3", "bump($t0, 1 - 4)"]
    {
        assert_eq!(code(&format!("{definition}{call}")), "addi $t0, $t0, -6", "{call}");
    }
    assert_eq!(code(".macro f($x)\njr $x\n.end_macro\nf($t1)"), "jr $t1");
    assert_eq!(code(".macro get %a\nlw $t0, %a\n.end_macro\nget(4($sp))"), "lw $t0, 4($sp)");
}

#[test]
fn mars_macros_are_chosen_by_their_number_of_arguments() {
    let text = ".macro jr\njr $ra\n.end_macro\n.macro jr(%a, %b)\njr %b\n.end_macro\njr\njr()\njr $t0 $t1\njr $t2";
    assert_eq!(code(text), "jr $ra; jr $ra; jr $t1; jr $t2");
    refuses(".macro f(%a)\n.end_macro\nf(1, 2)", "it is defined as `f(a)`");
}

#[test]
fn each_expansion_of_a_mars_macro_has_its_own_labels() {
    let text = ".macro go(%to)\nj %to\n.end_macro\n.macro skip\ngo(done)\ndone: .end_macro\nskip\nskip\ndone: j done";
    assert_eq!(code(text), "j 0x00400004; j 0x00400008; j 0x00400008");
    let strings = ".macro say(%s)\n.data\ns: .asciiz %s\n.text\nla $a0, s\n.end_macro\nsay(\"a, b\")\nsay(\"c\")";
    assert_eq!(image(strings).segments[1].bytes, b"a, b\0c\0");
    assert!(code(strings).ends_with("ori $a0, $at, 5"));
}

#[test]
fn a_macro_may_be_passed_to_another() {
    assert_eq!(
        code(
            ".macro twice(%body)\n%body()\n%body\n.end_macro\n.macro s\nsync\n.end_macro\ntwice(s)"
        ),
        "sync; sync"
    );
}

#[test]
fn gnu_macros_have_defaults_keywords_and_pasting() {
    let definition = ".macro put a, b=7, rest:vararg\n.byte \\a, \\b, \\rest\n.endm\n";
    assert_eq!(
        data(&format!("{definition}put 1\nput 2,,3,4\nput b=5, a=6")),
        [1, 7, 2, 7, 3, 4, 6, 5]
    );
    let pasting =
        ".macro f name, n\n\\name\\()_end: jr $t\\n\nl\\@: j l\\@\n.endm\nf x, 3\nf y, 4\nj x_end";
    assert_eq!(code(pasting), "jr $t3; j 0x00400004; jr $t4; j 0x0040000c; j 0x00400000");
    assert_eq!(data(".macro s word\n.ascii \"<\\word>\\n\"\n.endm\ns hi"), b"<hi>\n");
    assert_eq!(
        data(".macro down n\n.if \\n == 0\n.exitm\n.endif\n.byte \\n\ndown \\n-1\n.endm\ndown 3"),
        [3, 2, 1]
    );
    refuses(".macro f a:req\n.endm\nf", "do not suit the macro");
}

#[test]
fn code_from_a_macro_maps_to_the_line_in_its_body() {
    let files = [("a.s", ".include \"lib\"\nnop\nf"), ("lib", "\n.macro f\nsync\n.end_macro")];
    let image = build(&files, &Options::default()).unwrap().image;
    let line = image.source_at(0x0040_0004).unwrap();
    assert_eq!((line.file, line.line, line.text), ("lib", 3, Some("sync")));
}

#[test]
fn eqv_stands_for_any_text() {
    assert_eq!(code(".eqv R $t2\n.eqv CLEAR move R, $0\nCLEAR"), "addu $t2, $zero, $zero");
    assert_eq!(
        code(".eqv SLOT 8($sp)\n.eqv N, 1+1\nlw $t0, SLOT\nlw $t0, N*2($sp)"),
        "lw $t0, 8($sp); lw $t0, 4($sp)"
    );
    assert_eq!(data(".byte LATE\n.eqv LATE 9"), [9]);
    assert_eq!(data(".eqv A 4 * B\n.eqv B 1 + 1\n.space A"), [0; 8]);
    refuses(".eqv A B\n.eqv B A\nli $t0, A", "defined by itself");
    assert_eq!(data("PI = 0.5\n.float PI"), [0, 0, 0, 0x3f]);
}

#[test]
fn repeats_and_conditions_nest() {
    let text = "i = 0\n.rept 4\n.if i == 0\n.byte 10\n.elseif i & 1\n.rept 2\n.byte i\n.endr\n.else\n.byte 20\n.endif\ni = i + 1\n.endr";
    assert_eq!(data(text), [10, 1, 1, 20, 3, 3]);
    assert_eq!(
        data(".if 0\n.if nonsense ?\n.else\n.byte 1\n.endif\n.endif\n.ifndef X\n.byte 2\n.endif"),
        [2]
    );
    assert_eq!(code(".irp r, $t0, $t1\njr \\r\n.endr"), "jr $t0; jr $t1");
    refuses(".if 1\n.error \"too few\"\n.endif", "error: too few");
    refuses(".if 1\nnop", "has no `.endif`");
    refuses(".macro f\nnop", "has no `.end_macro`");
}

#[test]
fn a_define_overrides_the_source() {
    let with = |text: &str, name: &str| {
        let options = Options { defines: vec![(name.into(), "2+3".into())], ..Options::default() };
        build(&[("a.s", text)], &options).unwrap()
    };
    for default in
        [".eqv ROUNDS 1", "ROUNDS = 1", ".equ ROUNDS, 1", ".ifndef ROUNDS\nnop\n.endif", ""]
    {
        let assembled = with(&format!("{default}\nli $t0, ROUNDS*2"), "ROUNDS");
        assert_eq!(disassembled(&assembled.image), "addiu $t0, $zero, 10", "{default}");
        assert!(assembled.warnings.is_empty());
    }
    let warnings = with(".eqv ROUNDS 1\nli $t0, ROUNDS", "ROUND").warnings.to_string();
    assert!(
        warnings.contains("-D ROUND:") && warnings.contains("did you mean `ROUNDS`"),
        "{warnings}"
    );
}

#[test]
fn defines_can_be_kept_to_the_first_source() {
    let files = [("a.s", "li $t0, N"), ("b.s", "N = 1\nli $t1, N")];
    for (defines_in_first_only, second) in [(false, 5), (true, 1)] {
        let options = Options {
            defines: vec![("N".into(), "5".into())],
            defines_in_first_only,
            ..Options::default()
        };
        let expected = format!("addiu $t0, $zero, 5; addiu $t1, $zero, {second}");
        assert_eq!(disassembled(&build(&files, &options).unwrap().image), expected);
    }
}
