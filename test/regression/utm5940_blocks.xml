<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="utm5940"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Gram"/>
  <Parameter name="Most Iterations" type="int" value="220"/>
  <Parameter name="Ranks" type="int" value="2"/>
  <ParameterList name="Cimmino">
    <!-- The bound is on reaching the tolerance. This matrix is so ill-conditioned that refinement would go on. -->
    <ParameterList name="Iteration">
      <Parameter name="Refinement" type="string" value="None"/>
    </ParameterList>
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
