"""Translates the few TFLite operators that FaceMesh uses (NHWC) into an ONNX graph (NCHW)."""

from typing import Any

import numpy as np
import onnx
import tflite
from numpy.typing import NDArray
from onnx import helper, numpy_helper

OPSET = 13
IR_VERSION = 7
ELEMENT_TYPES = {
    tflite.TensorType.FLOAT32: np.float32,
    tflite.TensorType.FLOAT16: np.float16,
    tflite.TensorType.INT32: np.int32,
}
NHWC_TO_NCHW = [0, 3, 1, 2]


def options_of(operator: tflite.Operator, kind: type[Any]) -> Any:  # noqa: ANN401 (tflite has no types)
    table, options = operator.BuiltinOptions(), kind()
    options.Init(table.Bytes, table.Pos)
    if options.FusedActivationFunction() != tflite.ActivationFunctionType.NONE:
        raise ValueError("fused activations are not translated")
    return options


class Translator:
    def __init__(self, flatbuffer: bytes, output_names: list[str]) -> None:
        self.model = tflite.Model.GetRootAsModel(flatbuffer, 0)
        self.graph = self.model.Subgraphs(0)
        self.input = int(self.graph.Inputs(0))
        self.outputs = [int(index) for index in self.graph.OutputsAsNumpy()]
        self.names = {self.input: "image", **dict(zip(self.outputs, output_names, strict=True))}
        self.widened: dict[int, NDArray[Any]] = {}
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []

    def translate(self) -> onnx.ModelProto:
        for position in range(self.graph.OperatorsLength()):
            self.add_operator(self.graph.Operators(position))
        ends = [self.describe(self.input)], [self.describe(index) for index in self.outputs]
        graph = helper.make_graph(self.nodes, "facemesh", *ends, self.weights)
        return helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)

    def add_operator(self, operator: tflite.Operator) -> None:
        kind = tflite.opcode2name(self.model.OperatorCodes(operator.OpcodeIndex()).BuiltinCode())
        source, *others = (int(index) for index in operator.InputsAsNumpy())
        target = int(operator.Outputs(0))
        match kind:
            case "DEQUANTIZE":
                self.widened[target] = self.values(source).astype(np.float32)
            case "CONV_2D":
                kernel = self.values(others[0]).transpose(NHWC_TO_NCHW)
                window = self.window(options_of(operator, tflite.Conv2DOptions), source, kernel.shape[2:])
                self.emit("Conv", source, [kernel, self.values(others[1])], target, window)
            case "DEPTHWISE_CONV_2D":
                kernel = self.values(others[0]).transpose(3, 0, 1, 2)
                options = options_of(operator, tflite.DepthwiseConv2DOptions)
                window = self.window(options, source, kernel.shape[2:]) | {"group": len(kernel)}
                self.emit("Conv", source, [kernel, self.values(others[1])], target, window)
            case "MAX_POOL_2D":
                options = options_of(operator, tflite.Pool2DOptions)
                size = options.FilterHeight(), options.FilterWidth()
                self.emit("MaxPool", source, [], target, self.window(options, source, size))
            case "PRELU":
                self.emit("PRelu", source, [self.values(others[0]).reshape(1, -1, 1, 1)], target, {})
            case "PAD":
                before_then_after = self.values(others[0])[NHWC_TO_NCHW].T.flatten().astype(np.int64)
                self.emit("Pad", source, [before_then_after], target, {})
            case "ADD":
                options_of(operator, tflite.AddOptions)
                terms = [self.name(source), self.name(others[0])]
                self.nodes.append(helper.make_node("Add", terms, [self.name(target)]))
            case _:
                raise ValueError(f"no translation for {kind}")

    def emit(
        self, kind: str, source: int, constants: list[NDArray[Any]], target: int, attributes: dict[str, Any]
    ) -> None:
        inputs = [self.name(source)]
        for constant in constants:
            inputs.append(f"w{len(self.weights)}")
            self.weights.append(numpy_helper.from_array(np.ascontiguousarray(constant), inputs[-1]))
        self.nodes.append(helper.make_node(kind, inputs, [self.name(target)], **attributes))

    def window(self, options: Any, source: int, size: tuple[int, ...]) -> dict[str, Any]:  # noqa: ANN401
        strides = [options.StrideH(), options.StrideW()]
        totals = [0, 0]
        if options.Padding() == tflite.Padding.SAME:
            sides = zip(self.shape(source)[1:3], strides, size, strict=True)
            totals = [max(0, extent - (side % stride or stride)) for side, stride, extent in sides]
        # TFLite puts the odd pixel of padding at the end.
        pads = [total // 2 for total in totals] + [(total + 1) // 2 for total in totals]
        return {"kernel_shape": list(size), "strides": strides, "pads": pads}

    def name(self, index: int) -> str:
        return self.names.get(index, f"x{index}")

    def shape(self, index: int) -> list[int]:
        return [int(side) for side in self.graph.Tensors(index).ShapeAsNumpy()]

    def values(self, index: int) -> NDArray[Any]:
        if index in self.widened:
            return self.widened[index]
        tensor = self.graph.Tensors(index)
        raw = self.model.Buffers(tensor.Buffer()).DataAsNumpy().tobytes()
        return np.frombuffer(raw, ELEMENT_TYPES[tensor.Type()]).reshape(self.shape(index))

    def describe(self, index: int) -> onnx.ValueInfoProto:
        shape = [self.shape(index)[axis] for axis in NHWC_TO_NCHW]
        return helper.make_tensor_value_info(self.name(index), onnx.TensorProto.FLOAT, shape)
