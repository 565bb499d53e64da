//! Bad input ends with a status, and a message that names the cause.

use crate::support::*;

#[test]
fn bad_input_has_status_1_and_wrong_usage_status_2() {
    let folder = Folder::new();
    folder.write("nan.csv", "time,a,b\n1,2,3\n2,NaN,4\n3,4,5\n");
    folder.write("header.csv", "time,a,b\n");
    folder.write("instant.csv", "time,a\n1,2\n1,3\n1,5\n");
    folder.write("timeless.csv", "a,b\n1,2\n2,7\n5,3\n");
    folder.write("negative.csv", "time,a,w\n1,2,1\n2,3,-1\n3,5,1\n");
    let model = include_str!("../fixtures/models/v1-paper.json");
    folder.write("model.json", model);
    folder.write("cut.json", &model[..model.len() / 2]);
    folder.write("newer.json", &model.replace("\"version\": 1", "\"version\": 99"));
    let cases = [
        ("fit absent.csv -k 2", 1, "absent.csv"),
        ("fit nan.csv -k 1", 1, "line 3"),
        ("fit header.csv -k 1", 1, "no rows"),
        ("fit instant.csv -k 2", 1, "times"),
        ("fit timeless.csv -k 2", 1, "--time"),
        ("fit timeless.csv -k 4 --proportions constant", 1, "3 rows"),
        ("fit negative.csv -k 1 --weights w", 1, "weight"),
        ("fit toy.csv -k 0", 1, "at least 1"),
        ("fit toy.csv -k 100000", 1, "200"),
        ("fit toy.csv -k 2 --density gamma", 1, "Gamma"),
        ("fit toy.csv -k 2 --ridge -1", 1, "ridge"),
        ("fit toy.csv -k 2 --tol NaN", 1, "tolerance"),
        ("fit toy.csv -k 4 --onset-prior 450 --lambda 1", 1, "2..K"),
        ("fit toy.csv -k 2 --features x9", 1, "x9"),
        ("fit toy.csv -k 2 --out toy.csv", 1, "folder"),
        ("predict cut.json toy.csv", 1, "not a sound"),
        ("predict newer.json toy.csv", 1, "99"),
        ("predict model.json timeless.csv", 1, "x1"),
        ("stream < nan.csv", 1, "line 3"),
        ("fit toy.csv", 2, "--clusters"),
        ("fit toy.csv -k 2 --density cauchy", 2, "student-t"),
        ("fit toy.csv -k 2 --dof 3", 2, "student-t"),
        ("select toy.csv -k 6..2", 2, "rising"),
    ];
    let is_wrong = |&(line, expected, cause): &(&str, i32, &str)| {
        let (status, output, errors) = folder.run(line);
        let right = status == expected && output.is_empty() && errors.contains(cause);
        (!right).then(|| format!("{line}: {status} {errors}"))
    };
    assert_eq!(cases.iter().filter_map(is_wrong).collect::<Vec<_>>(), [""; 0]);
}
