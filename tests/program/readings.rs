//! Files as other tools write them, through the program: what is solved, and what is said to have been read.

use crate::files::Mat;
use crate::workspace::{Workspace, assert_objective};
use serde_json::json;

#[test]
fn the_report_says_what_was_read_and_the_answer_has_the_own_ids() {
    let workspace = Workspace::new();
    workspace.write("ids", "3 10\n3 57\n10 25\n25 40\n40 57\n");
    let report = workspace.report("theta ids --answer set", 0);
    assert_objective(&report, 5_f64.sqrt());
    assert_eq!(json!([report["format"], report["vertices"], report["edges"]]), json!(["edge-list", 5, 5]));
    let set = workspace.read("set");
    assert_eq!(
        set.lines().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>(),
        ["3", "10", "25", "40", "57"]
    );

    workspace.write("names", "source,target\nNew York,Rome\n");
    workspace.report("maxcut names --answer cut", 0);
    assert!(
        ["\"New York\" 0\nRome 1\n", "\"New York\" 1\nRome 0\n"].contains(&workspace.read("cut").as_str())
    );

    workspace.write("table", "Id,2019,2020\n1,0.5,1\n2,0.5,2\n3,9,9\n");
    let report = workspace.report("cluster table -k 2", 0);
    assert_eq!(
        json!([report["format"], report["points"], report["column_names"]]),
        json!(["csv", 3, ["2019", "2020"]])
    );
    assert_eq!(report["notes"], json!(["skipping column 1 (Id), which holds ids"]));
    assert_eq!(workspace.report("cluster table -k 2 --format csv --header", 0)["points"], 3);
    workspace.refusal("cluster table -k 2 --no-header", "found `Id`");
}

#[test]
fn a_doubt_is_in_the_report_and_a_flag_settles_it() {
    let workspace = Workspace::new();
    workspace.write("graph", "4 3\n1 2\n2 3\n1 4\n");
    let report = workspace.report("maxcut graph -q", 0);
    assert!(report["cut"] == 3.0 && report["warnings"][0].as_str().unwrap().contains("--no-header"));
    for flags in ["--no-header", "--format edge-list"] {
        let report = workspace.report(&format!("maxcut graph {flags}"), 0);
        assert_eq!(json!([report["cut"], report["warnings"]]), json!([4.0, []]));
    }
}

#[test]
fn theta_ignores_weights_that_differ() {
    let workspace = Workspace::new();
    workspace.write("graph", "1 2 100\n2 3 101\n2 1 102\n");
    assert_objective(&workspace.report("theta graph", 0), 2.0);
    workspace.refusal("maxcut graph", "has the weight 102 here");
}

#[test]
fn a_quadratic_form_can_be_maximised() {
    let workspace = Workspace::new();
    workspace.write("form", "1\n2 3\n1 1 3\n2 2 2\n1 2 -2\n");
    let report = workspace.report("biq form --maximize --answer x", 0);
    assert!(
        report["best_value"] == 3.0 && (3.0..3.5).contains(&report["bound"].as_f64().unwrap()),
        "{report}"
    );
    assert_eq!((workspace.read("x").as_str(), &report["warnings"]), ("1\n0\n", &json!([])));
    let report = workspace.report("biq form", 0);
    assert!(report["best_value"] == 0.0 && report["warnings"][0].as_str().unwrap().contains("--maximize"));
}

#[test]
fn sdpa_may_have_lettered_blocks_and_idle_zeros() {
    let workspace = Workspace::new();
    // Maximise q₁ + 2X₀₁ − l with q₀ = 2, X₀₀ = 1, X₁₁ + f = 0 and f + l = −4.
    let entries = "0 3 2 2 1\n0 4 1 2 1\n0 2 1 1 -1\n1 3 1 1 1\n2 4 1 1 1\n3 4 2 2 1\n3 1 1 1 1\n4 1 1 1 1\n4 2 1 1 1\n";
    workspace.write("p", format!("4\n4\n1F 1L 2Q 2S\n2 1 0 -4\n{entries}0 4 2 1 0\n0 3 1 2 0\n"));
    assert_objective(&workspace.report("solve p", 0), 6.0);
}

#[test]
fn a_field_of_k_that_is_no_cone_is_passed_over() {
    let (workspace, mat) = (Workspace::new(), Mat::default());
    let mut variables = mat.example();
    variables[3] = mat.cones(&[("l", &[1.0]), ("s", &[2.0]), ("made_by", &[7.0])]);
    workspace.write("p", mat.file(&variables));
    let report = workspace.report("solve p", 0);
    assert_objective(&report, -3.0);
    assert!(report["format"] == "sedumi" && report["warnings"][0].as_str().unwrap().contains("K.made_by"));
}
